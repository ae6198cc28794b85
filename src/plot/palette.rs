//! Colours for levels.

use plotters::prelude::*;

use crate::data::Diagram;

/// Viridis from the display threshold to the highest level. Its last eighth is left out, being
/// too pale for the white that stands for everything under the threshold.
pub struct Palette {
    pub low: f64,
    pub high: f64,
    colors: [[u8; 3]; 256],
}

impl Palette {
    /// Without a threshold, one just above the noise is taken.
    pub fn new(diagram: &Diagram, threshold: Option<f64>) -> Self {
        let known = || {
            diagram
                .levels()
                .iter()
                .copied()
                .filter(|level| level.is_finite())
        };
        let low = threshold.filter(|dbm| dbm.abs() < 1e3).unwrap_or_else(|| {
            if diagram.conditions.only_peaks {
                return f64::from(known().fold(150.0, f32::min)).floor();
            }
            let mut sample: Vec<f32> = known()
                .step_by(diagram.levels().len() / 20_000 + 1)
                .collect();
            sample.sort_by(f32::total_cmp);
            let [lower, middle] = [0.16, 0.5].map(|share| {
                sample
                    .get((sample.len() as f64 * share) as usize)
                    .map_or(0.0, |&dbm| f64::from(dbm))
            });
            (middle + (3.5 * (middle - lower)).clamp(3.0, 12.0)).ceil()
        });
        let high = f64::from(known().fold(f32::MIN, f32::max))
            .ceil()
            .max(low + 10.0);
        let colors = std::array::from_fn(|i| ViridisRGB::get_color(i as f32 / 255.0 * 0.88))
            .map(|RGBColor(r, g, b)| [r, g, b]);
        Self { low, high, colors }
    }

    /// For differences: blue for a fall, through white, to red for a rise.
    pub fn diverging(diagram: &Diagram) -> Self {
        let high = f64::from(
            diagram
                .levels()
                .iter()
                .fold(0.0, |most, db| db.abs().max(most)),
        )
        .ceil()
        .clamp(3.0, 20.0);
        let colors = std::array::from_fn(|i| {
            let share = i as f32 / 127.5 - 1.0;
            if share < 0.0 {
                [20, 80, 160]
            } else {
                [178, 24, 43]
            }
            .map(|full: u8| (255.0 - share.abs().powf(0.8) * f32::from(255 - full)) as u8)
        });
        Self {
            low: -high,
            high,
            colors,
        }
    }

    /// Where a level lies from the threshold (0) to the top (1).
    pub fn share(&self, dbm: f32) -> f64 {
        (f64::from(dbm) - self.low) / (self.high - self.low)
    }

    pub fn color(&self, share: f64) -> [u8; 3] {
        self.colors[((share * 255.0) as usize).min(255)]
    }
}
