//! Recognition where the carrier is modulated, and so its lines are wider than the RBW.
//!
//! `sizes` decides whether that is so. `model` finds the profile across the lines of each slope.
//! `reader` splits each profile into lines with `humps`, and sums the power of each. They are named
//! like any other lines. Anomalies are looked for beside them.

mod humps;
mod model;
mod reader;
mod sizes;

use self::{
    model::PowerModel,
    reader::{Reader, WideLine},
    sizes::sizes,
};
use super::{Options, Scene, emissions, ridge::Ridge, surface::Surface};
use crate::{
    data::{Diagram, index_range},
    units::to_db,
};

/// A line without a name is accepted only if this share of the rows shows it.
const UNNAMED_ROWS_SHARE: f64 = 0.25;
/// A wide line's centre is known to this share of its width.
const CENTER_ERROR_SHARE: f64 = 0.05;

/// Anomalies are not looked for within this distance of a line.
const MASK_MARGIN_RBWS: f64 = 2.0;
/// That distance grows by this share of the line's extent.
const MASK_MARGIN_SHARE: f64 = 0.15;
/// For naming, the width of a line is the carrier's width divided by this.
const NAMING_WIDTHS_PER_CARRIER: f64 = 4.0;
/// A line without a name also needs this SNR.
const MIN_UNNAMED_SNR_DB: f64 = 3.0;

fn decibels(power: f32) -> f32 {
    to_db(power.into()) as f32
}

/// The diagram with these lines and a margin around them taken out.
fn without(diagram: &Diagram, lines: &[WideLine], rbw: f64) -> Diagram {
    let mut rest = diagram.clone();
    rest.conditions.rbw_hz = Some(rbw);
    for (line, (row, &f1)) in lines
        .iter()
        .flat_map(|line| diagram.f1().iter().enumerate().map(move |row| (line, row)))
    {
        let margin =
            MASK_MARGIN_RBWS * rbw + MASK_MARGIN_SHARE * (line.extent_hz[1] - line.extent_hz[0]);
        let [low, high] = line.extent_hz.map(|hz| f64::from(line.z1) * f1 + hz);
        index_range(diagram.columns(), low - margin, high + margin)
            .for_each(|column| rest.set((row, column), f32::NAN));
    }
    rest
}

/// `None` if the diagram's lines are tones.
pub fn scene<'a>(diagram: &'a Diagram, options: &Options) -> Option<Scene<'a>> {
    let sizes = sizes(diagram, options)?;
    let mut model = PowerModel::new(diagram, sizes.bin, options.max_order);
    model.fit();
    let reader = Reader {
        model: &model,
        sizes,
    };
    let mut lines = reader.upright();
    lines.extend(
        model
            .profiles
            .iter()
            .flat_map(|slope_profile| reader.slanting(slope_profile)),
    );
    let mut surface = Surface::of_peaks(
        diagram,
        sizes
            .rbw
            .max(sizes.carrier_width / NAMING_WIDTHS_PER_CARRIER),
    );
    let ridge = |line: &WideLine| {
        let sigma = (CENTER_ERROR_SHARE * line.strength.width.map_or(0.0, |width| width.hz))
            .max(sizes.bin / 2.0);
        Ridge::of_profile(
            &surface,
            line.z1,
            (line.center_hz, sigma),
            line.rows.clone(),
            line.strength,
        )
    };
    let solver = emissions::identify(
        &surface,
        &lines.iter().map(ridge).collect::<Vec<_>>(),
        options,
    );
    // A patch of noise in a corner of the diagram also lies along some line.
    let is_long = |line: &WideLine| {
        line.count as f64
            >= UNNAMED_ROWS_SHARE * diagram.f1().len().min(model::MAX_MODEL_ROWS) as f64
            && line.strength.snr_db > Some(MIN_UNNAMED_SNR_DB)
    };
    lines.retain(|line| solver.explain(&surface, &ridge(line)).is_some() || is_long(line));
    let ridges = lines.iter().map(ridge).collect();
    let rest = without(diagram, &lines, sizes.rbw);
    let (anomalies, spots) = Scene::of_tones(&rest, options)
        .map(|scene| (scene.anomalies, scene.spots))
        .unwrap_or_default();
    surface.plain_floor_dbm = Some(decibels(model.floor()));
    Some(Scene {
        surface,
        ridges,
        solver,
        anomalies,
        spots,
        stray_peaks: None,
    })
}
