//! Finds the lines of a diagram, and names them.
//!
//! | Step | Module | Job |
//! |---|---|---|
//! | 1 | `surface` | turns levels into standard deviations above the local floor |
//! | 2 | `search` | finds candidate lines by a Hough transform |
//! | 3 | `ridge` | tests and measures each candidate |
//! | 4 | `emissions` | finds the carrier and the spurs among the lines |
//! | 5 | `naming` | solves the channeling equation for the other lines |
//! | 6 | `residue`, `curves`, `areas` | describe what the lines leave unexplained |
//! | 7 | `table` | sorts the result as in the paper's Table I |
//!
//! Three kinds of diagram have their own search: a table of peaks (`peaks`), a two-tone diagram
//! with few measured cells (`predicted`), and a modulated carrier (`wide`). `adaptive` chooses what
//! to measure next.
//!
//! The name of a constant ends in its unit. `_SIGMAS` are standard deviations, `_WIDTHS` are widths
//! of a line, and `_BINS` are steps between columns. A cut is a row or column that crosses a line.
//! A constant whose comment gives no reason is empirical. After changing one, run the scenes in
//! tests/recognition.

pub mod adaptive;
mod areas;
mod curves;
pub mod difference;
mod emissions;
mod marker;
mod naming;
mod noise;
mod peaks;
mod predicted;
pub mod products;
mod residue;
mod ridge;
mod search;
mod surface;
mod table;
mod wide;

use std::ops::{Range, RangeInclusive};

pub use marker::name_line;

use self::{naming::Solver, ridge::Ridge, surface::Surface};
use super::stats;
use crate::data::{Anomaly, Diagram, Recognition, Spot};

/// The highest order that may be asked for. Above it, some product fits almost any line.
pub const ORDER_LIMIT: u32 = 25;

/// The false-alarm rates that the options may ask for.
const VALID_FALSE_ALARM: RangeInclusive<f64> = 1e-12..=0.5;
/// The frequencies that the options may give for an emission or for the analyzer.
const VALID_EMISSION_HZ: Range<f64> = 1e-3..1e15;

/// An emission of the transmitter that is known beforehand.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Known {
    pub hz: f64,
    pub dbm: Option<f64>,
}

impl From<f64> for Known {
    fn from(hz: f64) -> Self {
        Self { hz, dbm: None }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Options {
    /// A hint, which the lines of the diagram refine.
    pub carrier: Option<Known>,
    /// The occupied bandwidth of a modulated carrier. Without it, the diagram has to show that.
    pub bandwidth_hz: Option<f64>,
    /// Spurs besides those that the diagram shows.
    pub spurs: Vec<Known>,
    /// The analyzer's frequency in a two-tone diagram that does not record it.
    pub tuned_hz: Option<f64>,
    pub max_order: u32,
    /// The accepted chance that noise alone gives the diagram a line.
    pub false_alarm: f64,
    /// Weaker lines are marked and listed last, never dropped.
    pub threshold_dbm: Option<f64>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            carrier: None,
            bandwidth_hz: None,
            spurs: Vec::new(),
            tuned_hz: None,
            max_order: 9,
            false_alarm: 1e-4,
            threshold_dbm: None,
        }
    }
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum AnalysisError {
    #[error(
        "the diagram has {rows} × {columns} points, and recognition needs at least 3 different rows of 16"
    )]
    TooSmall { rows: usize, columns: usize },
    #[error(
        "f1 moves by less than the width of a line, so slopes cannot be told apart: sweep f1 wider, or lower the RBW"
    )]
    NoSlopes,
    #[error("the diagram holds no levels")]
    NoLevels,
    #[error(
        "a two-tone diagram needs the frequency that the analyzer was tuned to (`--tuned`, or `tuned` in a script)"
    )]
    NotTuned,
    #[error(
        "a two-tone diagram that is mostly unmeasured needs its carrier and spurs (`--carrier` and `--spur`, or `emissions` in a script)"
    )]
    NoCarrier,
    #[error("the highest order must be from 1 to {ORDER_LIMIT}, not {0}")]
    Order(u32),
    #[error("the false-alarm rate must be from 1e-12 to 0.5, not {0}")]
    FalseAlarm(f64),
    #[error("{0} Hz cannot be the frequency of an emission")]
    Emission(f64),
    #[error("the two markers must lie apart, on different values of f1")]
    MarkersTogether,
    #[error(
        "the markers give a slope of {0:.2}, which no product has: put both on the same line, far apart"
    )]
    MarkerSlope(f64),
    #[error("the line through the markers does not cross the diagram")]
    MarkersOutside,
    #[error("no line of peaks runs through the markers")]
    MarkersOffPeaks,
}

impl Options {
    pub fn check(&self) -> Result<(), AnalysisError> {
        if !(1..=ORDER_LIMIT).contains(&self.max_order) {
            return Err(AnalysisError::Order(self.max_order));
        }
        if !VALID_FALSE_ALARM.contains(&self.false_alarm) {
            return Err(AnalysisError::FalseAlarm(self.false_alarm));
        }
        let mut frequencies = self
            .carrier
            .iter()
            .chain(&self.spurs)
            .map(|known| known.hz)
            .chain(self.tuned_hz);
        frequencies
            .find(|hz| !VALID_EMISSION_HZ.contains(hz))
            .map_or(Ok(()), |hz| Err(AnalysisError::Emission(hz)))
    }
}

/// A diagram with its lines found and the transmitter's emissions known.
struct Scene<'a> {
    surface: Surface<'a>,
    ridges: Vec<Ridge>,
    solver: Solver,
    anomalies: Vec<Anomaly>,
    spots: Vec<Spot>,
    stray_peaks: Option<usize>,
}

impl<'a> Scene<'a> {
    fn new(diagram: &'a Diagram, options: &Options) -> Result<Self, AnalysisError> {
        options.check()?;
        if diagram.conditions.only_peaks {
            return peaks::scene(diagram, options);
        }
        if let Some(plane) = predicted::Plane::of_sparse(diagram, options)? {
            return Ok(plane.scene());
        }
        wide::scene(diagram, options).map_or_else(|| Self::of_tones(diagram, options), Ok)
    }

    fn of_tones(diagram: &'a Diagram, options: &Options) -> Result<Self, AnalysisError> {
        let mut surface = Surface::new(diagram, options)?;
        let found = search::search(&mut surface, options);
        surface.detunings = emissions::detunings(&surface, &found.whole);
        let solver = emissions::identify(&surface, &found.whole, options);
        // A short or broken streak counts as a line only if the channeling equation predicts it.
        let named = |surface: &Surface, ridge: &Ridge| solver.explain(surface, ridge).is_some();
        let mut ridges = found.whole;
        ridges.retain(|ridge| ridge.stands_alone() || named(&surface, ridge));
        surface.clear_masks();
        for ridge in &ridges {
            ridge.mask(&mut surface);
        }
        let whole = ridges.len();
        let mut excess = residue::excess(&surface, &ridges, &[]);
        let mut curves = curves::follow(&surface, &excess);
        for candidate in found.partial {
            let ridge = Ridge::partial(&surface, &candidate).filter(|ridge| named(&surface, ridge));
            // The partial line may be only a straight part of a curve.
            if let Some(ridge) = ridge.filter(|ridge| {
                !curves
                    .iter()
                    .any(|curve| curve.only_touches(&surface, ridge))
            }) {
                curves.retain(|curve| !curve.lies_on(&surface, &ridge));
                ridge.mask(&mut surface);
                ridges.push(ridge);
            }
        }
        if ridges.len() > whole {
            excess = residue::excess(&surface, &ridges, &[]);
        }
        let spots = residue::spots(&surface, &excess);
        let areas = areas::find(&surface, &ridges, &curves, excess);
        curves.retain(|curve| !curve.is_piece_of_product(&surface, &solver));
        let pulled = surface
            .pulling
            .iter()
            .map(|pulling| pulling.anomaly.clone());
        let anomalies = pulled
            .chain(curves::outline(&surface, &curves, &areas))
            .chain(areas)
            .collect();
        let anomalies = residue::join_bursts(&surface, anomalies);
        Ok(Self {
            surface,
            ridges,
            solver,
            anomalies,
            spots,
            stray_peaks: None,
        })
    }
}

/// Finds every line of a diagram, and names it by the channeling equation.
pub fn recognize(diagram: &Diagram, options: &Options) -> Result<Recognition, AnalysisError> {
    let scene = Scene::new(diagram, options)?;
    Ok(table::build(
        &scene,
        &scene.ridges,
        scene.anomalies.clone(),
        options,
    ))
}
