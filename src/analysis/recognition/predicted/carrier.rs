//! Corrects the given carrier frequency from the cells that were read.

use super::{
    LINE_DETECTION_DB, MeasuredCell,
    product::{PossibleProduct, STRONG_MAX_ORDER, given_emissions, possible},
};
use crate::analysis::{
    recognition::{Options, ridge::MIN_CUTS, surface::Surface},
    stats::quantile,
};

/// How far off the given carrier may be, as a share of it: half a bin of the paper's sweep.
const CARRIER_ERROR_SHARE: f64 = 1e-4;

/// The search covers at least this distance to each side of the given carrier.
const MIN_SEARCH_RBWS: f64 = 4.0;
/// The density of the first search.
const COARSE_STEPS_PER_RBW: f64 = 6.0;
/// The density of the second search, around the best step of the first.
const FINE_STEPS_PER_RBW: f64 = 60.0;
/// The most steps to each side, which bounds the time of a search.
const MAX_SEARCH_STEPS: f64 = 400.0;
/// A line's level is this low quantile of its cells, because other lines can only raise a cell.
const LEVEL_QUANTILE: f64 = 0.15;
/// A shift is accepted only if it raises the score by this factor, plus the detection threshold.
const MIN_IMPROVEMENT_FACTOR: f32 = 1.01;

/// The error of the given carrier: the shift at which the strong products explain the readings
/// best.
pub fn carrier_shift(
    surface: &Surface,
    readings: &[MeasuredCell],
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
    let lines = possible(
        surface.diagram,
        &solver,
        [tuned, surface.rbw],
        STRONG_MAX_ORDER,
        0,
    );
    let support = |shift: f64| {
        let mut given = vec![0.0; readings.len()];
        for line in &lines {
            let line = PossibleProduct {
                rest: line.rest + f64::from(line.z3) * shift,
                ..line.clone()
            };
            let near = readings.iter().filter(|reading| line.is_near(reading.at));
            let mut rises: Vec<f32> = near
                .map(|reading| reading.level + line.loss(reading.at, 0.0) - floor)
                .collect();
            let rise = quantile(&mut rises, LEVEL_QUANTILE)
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
        let steps = (reach / step).min(MAX_SEARCH_STEPS) as i32;
        let shifts = (-steps..=steps)
            .map(|index| centre + f64::from(index) * step)
            .map(|shift| (shift, support(shift)));
        shifts
            .max_by(|a, b| a.1.total_cmp(&b.1))
            .unwrap_or_default()
    };
    let (coarse, _) = best(
        0.0,
        (MIN_SEARCH_RBWS * surface.rbw).max(CARRIER_ERROR_SHARE * solver.hz[0]),
        surface.rbw / COARSE_STEPS_PER_RBW,
    );
    let (shift, score) = best(
        coarse,
        surface.rbw / COARSE_STEPS_PER_RBW,
        surface.rbw / FINE_STEPS_PER_RBW,
    );
    if score > MIN_IMPROVEMENT_FACTOR * support(0.0) + LINE_DETECTION_DB {
        shift
    } else {
        0.0
    }
}
