//! Corrects the given carrier frequency from the cells that were read.

use super::{
    NOTICED, Reading,
    product::{Line, given_emissions, possible},
};
use crate::analysis::{
    recognition::{Options, ridge::MIN_CUTS, surface::Surface},
    stats::quantile,
};

/// How far off the given carrier may be, as a share of it: half a bin of the paper's sweep.
const CARRIER_DOUBT: f64 = 1e-4;

/// How far the carrier is from the given one: the shift at which the lines of low order account for most.
pub fn carrier_shift(
    surface: &Surface,
    readings: &[Reading],
    floor: f32,
    options: &Options,
    tuned: f64,
) -> f64 {
    let Some(solver) = given_emissions(
        surface.width,
        &Options {
            spurs: Vec::new(),
            ..options.clone()
        },
        0.0,
    ) else {
        return 0.0;
    };
    let lines = possible(surface.diagram, &solver, [tuned, surface.rbw], 5, 0);
    let support = |shift: f64| {
        let mut given = vec![0.0; readings.len()];
        for line in &lines {
            let line = Line {
                rest: line.rest + f64::from(line.z3) * shift,
                ..line.clone()
            };
            let near = readings.iter().filter(|reading| line.is_near(reading.at));
            let mut rises: Vec<f32> = near
                .map(|reading| reading.level + line.loss(reading.at, 0.0) - floor)
                .collect();
            let rise = quantile(&mut rises, 0.15)
                .filter(|_| rises.len() >= MIN_CUTS)
                .unwrap_or(0.0);
            for (given, reading) in given.iter_mut().zip(readings).filter(|_| rise > 0.0) {
                *given = f32::max(
                    *given,
                    (rise - line.loss(reading.at, 0.0)).min(reading.level - floor),
                );
            }
        }
        given.iter().sum::<f32>()
    };
    let best = |centre: f64, reach: f64, step: f64| {
        let steps = (reach / step).min(400.0) as i32;
        let shifts = (-steps..=steps)
            .map(|index| centre + f64::from(index) * step)
            .map(|shift| (shift, support(shift)));
        shifts
            .max_by(|a, b| a.1.total_cmp(&b.1))
            .unwrap_or_default()
    };
    let (coarse, _) = best(
        0.0,
        (4.0 * surface.rbw).max(CARRIER_DOUBT * solver.hz[0]),
        surface.rbw / 6.0,
    );
    let (shift, score) = best(coarse, surface.rbw / 6.0, surface.rbw / 60.0);
    if score > 1.01 * support(0.0) + NOTICED {
        shift
    } else {
        0.0
    }
}
