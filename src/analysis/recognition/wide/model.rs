//! A diagram as a sum of powers: a background for each column, and for each slope a profile across
//! its lines.
//!
//! Wide lines overlap too much to be masked one by one. Each is estimated from the cells in which
//! the other lines are weakest. The estimates are then repeated with what is known of the others.

use std::ops::Range;

use rayon::prelude::*;

use crate::{
    analysis::stats::{MEDIAN_ERROR_RATIO, SIGMA_PER_MAD, median, median_of, quantile},
    data::{Diagram, ends, nearest_index},
    units::{to_db, to_power},
};

/// The model uses at most this many rows, evenly spread.
pub const MAX_MODEL_ROWS: usize = 256;
/// The fit stops after this many lines.
const MAX_MODEL_LINES: usize = 80;
/// A step of a profile needs this many rows.
pub const MIN_STEP_ROWS: usize = 5;
/// A cell is clean if the other power in it is within this factor of the reference, or this factor
/// below the line.
const CLEAN_POWER_RATIO: f32 = 3.0;
/// The detection threshold of a step: how far a line must raise its cells.
const STEP_DETECTION_DB: f32 = 2.0;
/// The rise must also be this many standard errors.
const STEP_DETECTION_SIGMAS: f32 = 6.0;
/// The threshold is up to this much higher on top of other lines, whose levels may be wrong.
const MODEL_ERROR_DB: f32 = 5.0;

/// Each step of a profile takes about this many standard deviations off the misfit, even where no
/// line is.
const CHANCE_GAIN_SIGMAS: f32 = 2.0;

/// The most steps of one profile, which bounds its memory.
const MAX_PROFILE_STEPS: f64 = 1e6;
/// The first background is this quantile of each column, because lines may fill more than half.
const BACKGROUND_QUANTILE: f64 = 0.3;
/// That quantile of normal noise is this far below the median.
const BACKGROUND_QUANTILE_SIGMAS: f32 = 0.52;
/// Two cells show the noise if the lower one is within this factor of the background.
const QUIET_LOWER_POWER_RATIO: f32 = 2.0;
/// The higher one must be within this factor of the background.
const QUIET_HIGHER_POWER_RATIO: f32 = 30.0;
/// The noise is estimated from one of this many such pairs.
const NOISE_STRIDE_PAIRS: usize = 7;
/// The background is fitted again from at least this share of a column, where lines are weakest.
const BACKGROUND_CLEAN_QUANTILE: f64 = 0.15;
/// Subtracting the lines lowers a cell by at most this factor.
const MAX_SUBTRACTION_POWER_RATIO: f32 = 10.0;

/// This quantile of the power under a step is the reference for its clean cells.
const CLEAN_QUANTILE: f64 = 0.25;
/// A step with a lower `strength` gets no power.
const MIN_FLANK_STRENGTH: f32 = 0.4;
/// The rise that most rows of a step have is this quantile.
const SURE_RISE_QUANTILE: f64 = 0.2;
/// That quantile of normal noise is this far below the median.
const SURE_RISE_QUANTILE_SIGMAS: f32 = 0.84;
/// One line may have a gap of this many steps without power.
const MAX_GAP_STEPS: usize = 2;
/// A line needs this many steps that reach the detection threshold.
const MIN_STRONG_STEPS: usize = 2;
/// At the end, every profile is estimated again this many times.
const FINAL_ROUNDS: usize = 2;

/// One step across a line.
#[derive(Clone, Copy, Default)]
pub struct Step {
    /// The line's own power, as the analyzer shows it.
    pub power: f32,
    /// The power of the background and the other lines.
    pub rest: f32,
    pub rows: usize,
    /// Its rise in dB, divided by the detection threshold.
    pub strength: f32,
    /// The rise that most of its rows have, in dB.
    sure_rise_db: f32,
}

/// Where a row shows a step of a profile.
struct Place {
    /// An index into `PowerModel::rows`.
    row: usize,
    column: usize,
    /// An index into `PowerModel::cells`.
    index: usize,
}

/// A cell in which little else lies under a line.
pub struct CleanCell {
    pub row: usize,
    pub power: f32,
    /// The power of the background and the other lines.
    pub rest: f32,
}

/// All the lines `f_r = z1·f1 + offset` of one z1.
#[derive(Clone)]
pub struct SlopeProfile {
    pub z1: i32,
    pub first_offset: f64,
    /// The power is zero outside the lines that have been accepted.
    pub steps: Vec<Step>,
}

impl SlopeProfile {
    /// How many of its steps are on a line.
    fn taken(&self) -> usize {
        self.steps.iter().filter(|step| step.power > 0.0).count()
    }
}

#[derive(Clone)]
pub struct PowerModel<'a> {
    pub diagram: &'a Diagram,
    pub bin: f64,
    rows: Vec<usize>,
    /// For each of `rows` and each column. Powers are in milliwatts.
    cells: Vec<f32>,
    /// The slanting lines' part of each cell.
    lines: Vec<f32>,
    /// The floor and the upright lines.
    pub background: Vec<f32>,
    pub profiles: Vec<SlopeProfile>,
    /// The standard deviation of one cell of the floor, in dB.
    pub sigma: f32,
    /// The column at each step of `bin` from the first.
    columns: Vec<usize>,
}

fn db(ratio: f32) -> f32 {
    to_db(ratio.into()) as f32
}

/// A standard deviation that a few outliers do not change.
pub fn scatter(mut values: Vec<f32>) -> Option<f32> {
    let middle = median(&mut values)?;
    Some(SIGMA_PER_MAD as f32 * median_of(values.iter().map(|value| (value - middle).abs()))?)
}

impl<'a> PowerModel<'a> {
    /// `bin` is the usual step of the columns, which have to be nearly even.
    pub fn new(diagram: &'a Diagram, bin: f64, max_order: u32) -> Self {
        let f1 = diagram.f1();
        let axis = diagram.columns();
        let rows: Vec<usize> = (0..f1.len())
            .step_by(f1.len().div_ceil(MAX_MODEL_ROWS))
            .collect();
        let cells: Vec<f32> = rows
            .iter()
            .flat_map(|&row| diagram.row(row))
            .map(|&dbm| to_power(dbm.into()) as f32)
            .collect();
        let [low, high] = ends(axis);
        let [first, last] = ends(f1);
        let profile = |z1: i32| {
            let [a, b] = [first, last].map(|f1| f64::from(z1) * f1);
            let count = ((high - low + (a - b).abs()) / bin).min(MAX_PROFILE_STEPS) as usize + 1;
            SlopeProfile {
                z1,
                first_offset: low - a.max(b),
                steps: vec![Step::default(); count],
            }
        };
        let order = max_order as i32;
        let mut model = Self {
            diagram,
            bin,
            lines: vec![0.0; cells.len()],
            background: Vec::new(),
            profiles: (-order..=order)
                .filter(|&z1| z1 != 0)
                .map(profile)
                .collect(),
            sigma: 0.0,
            columns: (0..=((high - low) / bin).round() as usize)
                .map(|step| nearest_index(axis, low + step as f64 * bin))
                .collect(),
            rows,
            cells,
        };
        model.background = (0..axis.len())
            .map(|column| {
                let mut cells: Vec<f32> = model.column(column).map(|(cell, _)| cell).collect();
                quantile(&mut cells, BACKGROUND_QUANTILE).unwrap_or(f32::NAN)
            })
            .collect();
        let pairs = model
            .cells
            .iter()
            .zip(&model.cells[axis.len().min(model.cells.len())..])
            .zip(model.background.iter().cycle());
        let quiet = pairs
            .filter(|((a, b), floor)| {
                a.min(**b) < QUIET_LOWER_POWER_RATIO * **floor
                    && a.max(**b) < QUIET_HIGHER_POWER_RATIO * **floor
            })
            .step_by(NOISE_STRIDE_PAIRS);
        let differences = quiet
            .map(|((a, b), _)| db(a / b))
            .filter(|db| db.is_finite());
        model.sigma = scatter(differences.collect()).unwrap_or(0.0) / 2_f32.sqrt();
        let to_median = to_power((BACKGROUND_QUANTILE_SIGMAS * model.sigma).into()) as f32;
        model
            .background
            .iter_mut()
            .for_each(|power| *power *= to_median);
        model
    }

    /// Each cell of a column, with the slanting lines' part of it.
    pub fn column(&self, column: usize) -> impl Iterator<Item = (f32, f32)> {
        let cells = (column..self.cells.len()).step_by(self.diagram.columns().len());
        cells
            .map(|index| (self.cells[index], self.lines[index]))
            .filter(|(cell, _)| *cell > 0.0)
    }

    /// How many steps of `profile` lie before the first column of each row.
    fn shifts(&self, profile: &SlopeProfile) -> Vec<usize> {
        let shift = |&row: &usize| {
            ((self.diagram.columns()[0]
                - f64::from(profile.z1) * self.diagram.f1()[row]
                - profile.first_offset)
                / self.bin)
                .round() as usize
        };
        self.rows.iter().map(shift).collect()
    }

    fn cells_at(&self, shifts: &[usize], step: usize) -> impl Iterator<Item = Place> {
        shifts.iter().enumerate().filter_map(move |(row, shift)| {
            let column = *self.columns.get(step.checked_sub(*shift)?)?;
            Some(Place {
                row,
                column,
                index: row * self.background.len() + column,
            })
        })
    }

    /// The cells that show a step best.
    pub fn clean_cells(
        &self,
        profile: &SlopeProfile,
        shifts: &[usize],
        step: usize,
    ) -> Vec<CleanCell> {
        let own = profile.steps[step].power;
        let cell = |Place { row, column, index }| CleanCell {
            row,
            power: self.cells[index],
            rest: (self.lines[index] - own).max(0.0) + self.background[column],
        };
        let mut cells: Vec<_> = self
            .cells_at(shifts, step)
            .map(cell)
            .filter(|cell| cell.power > 0.0 && cell.rest > 0.0)
            .collect();
        let mut rests: Vec<f32> = cells.iter().map(|cell| cell.rest).collect();
        let low = quantile(&mut rests, CLEAN_QUANTILE).unwrap_or(0.0);
        cells.retain(|cell| cell.rest <= (CLEAN_POWER_RATIO * low).max(own / CLEAN_POWER_RATIO));
        cells
    }

    pub fn cells_along(&self, profile: &SlopeProfile, steps: Range<usize>) -> Vec<Vec<CleanCell>> {
        let shifts = self.shifts(profile);
        steps
            .map(|step| self.clean_cells(profile, &shifts, step))
            .collect()
    }

    fn estimate(&self, profile: &SlopeProfile, floor: f32) -> Vec<Step> {
        let shifts = self.shifts(profile);
        let step = |step: usize| {
            let cells = self.clean_cells(profile, &shifts, step);
            let of = |part: fn(f32, f32) -> f32, share: f64| {
                let mut values: Vec<f32> = cells
                    .iter()
                    .map(|cell| part(cell.power, cell.rest))
                    .collect();
                quantile(&mut values, share)
            };
            let rise_db =
                db(of(|cell, rest| cell / rest, 0.5).filter(|_| cells.len() >= MIN_STEP_ROWS)?);
            let rest = of(|_, rest| rest, 0.5)?;
            let by_chance = STEP_DETECTION_SIGMAS * MEDIAN_ERROR_RATIO * self.sigma
                / (cells.len() as f32).sqrt();
            let needed = STEP_DETECTION_DB.max(by_chance)
                + MODEL_ERROR_DB * (1.0 - 2.0 * CLEAN_POWER_RATIO * floor / rest).max(0.0);
            let rows = cells.len();
            let strength = rise_db / needed;
            if strength < MIN_FLANK_STRENGTH {
                return Some(Step {
                    rest,
                    rows,
                    strength,
                    ..Step::default()
                });
            }
            let sure_rise_db = db(of(|cell, rest| cell / rest, SURE_RISE_QUANTILE)?)
                + SURE_RISE_QUANTILE_SIGMAS * self.sigma;
            Some(Step {
                power: of(|cell, rest| cell - rest, 0.5)?.max(0.0),
                rest,
                rows,
                strength,
                sure_rise_db,
            })
        };
        (0..profile.steps.len())
            .into_par_iter()
            .map(|index| step(index).unwrap_or_default())
            .collect()
    }

    fn set(&mut self, profile: usize, steps: Vec<Step>) {
        let shifts = self.shifts(&self.profiles[profile]);
        for (index, (new, old)) in steps
            .iter()
            .zip(&self.profiles[profile].steps)
            .enumerate()
            .filter(|(_, (new, old))| new.power != old.power)
        {
            let cells: Vec<usize> = self
                .cells_at(&shifts, index)
                .map(|place| place.index)
                .collect();
            cells.into_iter().for_each(|cell| {
                self.lines[cell] = (self.lines[cell] + new.power - old.power).max(0.0)
            });
        }
        self.profiles[profile].steps = steps;
    }

    fn refit_background(&mut self) {
        let refit = |column: usize| {
            let mut lines: Vec<f32> = self.column(column).map(|(_, lines)| lines).collect();
            let low = quantile(&mut lines, BACKGROUND_CLEAN_QUANTILE)?;
            let most = low.max(self.background[column] / CLEAN_POWER_RATIO);
            let clean = self.column(column).filter(|(_, lines)| *lines <= most);
            median_of(
                clean.map(|(cell, lines)| (cell - lines).max(cell / MAX_SUBTRACTION_POWER_RATIO)),
            )
        };
        self.background = (0..self.background.len())
            .into_par_iter()
            .map(|column| refit(column).unwrap_or(f32::NAN))
            .collect();
    }

    /// The usual background.
    pub fn floor(&self) -> f32 {
        median_of(self.background.iter().copied().filter(|power| *power > 0.0)).unwrap_or(0.0)
    }

    /// Estimates a profile again, keeping the lines that it has. With `adds`, the best new line is
    /// added. Returns the score of that line, and the steps.
    fn proposal(&self, profile: usize, adds: bool) -> (f32, Vec<Step>) {
        let old = &self.profiles[profile].steps;
        let mut steps = self.estimate(&self.profiles[profile], self.floor());
        let score = |run: &Range<usize>| {
            steps[run.clone()]
                .iter()
                .map(|step| step.rows as f32 * step.sure_rise_db.max(0.0))
                .sum::<f32>()
        };
        let is_known = |run: &Range<usize>| old[run.clone()].iter().any(|step| step.power > 0.0);
        let (known, new): (Vec<_>, Vec<_>) = runs(&steps).into_iter().partition(is_known);
        let best = new
            .into_iter()
            .filter(|_| adds)
            .max_by(|a, b| score(a).total_cmp(&score(b)));
        let best_score = best.as_ref().map_or(0.0, score);
        for (index, step) in steps.iter_mut().enumerate() {
            if !known.iter().chain(&best).any(|run| run.contains(&index)) {
                step.power = 0.0;
            }
        }
        (best_score, steps)
    }

    /// The sum of all the cells' distances from the model, in dB.
    fn misfit(&self) -> f64 {
        let modelled = self.lines.iter().zip(self.background.iter().cycle());
        let miss = |(cell, (lines, background)): (&f32, (&f32, &f32))| {
            db(cell / (lines + background)).abs()
        };
        self.cells
            .iter()
            .zip(modelled)
            .map(miss)
            .filter(|db| db.is_finite())
            .map(f64::from)
            .sum()
    }

    /// Drops the `steep` profile if the `flatter` one beside it explains the diagram as well alone.
    /// Very wide lines of neighbouring slopes share most of their cells.
    fn try_without(&mut self, steep: usize, flatter: usize) {
        let taken = self.profiles[steep].taken();
        if taken == 0 {
            return;
        }
        let by_chance = f64::from(CHANCE_GAIN_SIGMAS * self.sigma) * taken as f64;
        let allowed = self.misfit() + by_chance;
        let before = self.clone();
        self.set(
            steep,
            vec![Step::default(); before.profiles[steep].steps.len()],
        );
        for adds in [true, false] {
            self.refit_background();
            self.set(flatter, self.proposal(flatter, adds).1);
        }
        self.refit_background();
        if self.misfit() > allowed {
            *self = before;
        }
    }

    /// Adds lines one at a time, the best first. A wrong slope explains only a part of a line, so
    /// it scores less than the right one.
    pub fn fit(&mut self) {
        let mut scores = vec![f32::INFINITY; self.profiles.len()];
        let mut accepted = 0;
        // A score seldom rises when other lines are taken, so only the highest is computed anew.
        while let Some(best) = (0..scores.len())
            .max_by(|&a, &b| scores[a].total_cmp(&scores[b]))
            .filter(|&best| scores[best] > 0.0 && accepted < MAX_MODEL_LINES)
        {
            let (score, steps) = self.proposal(best, true);
            scores[best] = score;
            if score > 0.0 && scores.iter().all(|&other| other <= score) {
                self.set(best, steps);
                self.refit_background();
                accepted += 1;
            }
        }
        let middle = scores.len() / 2;
        for inner in 0..middle.saturating_sub(1) {
            self.try_without(inner, inner + 1);
            self.try_without(scores.len() - 1 - inner, scores.len() - 2 - inner);
        }
        for profile in (0..FINAL_ROUNDS).flat_map(|_| 0..scores.len()) {
            if self.profiles[profile].taken() > 0 {
                self.set(profile, self.proposal(profile, false).1);
                self.refit_background();
            }
        }
    }
}

/// The runs of steps that have power and are strong enough for a line.
pub fn runs(steps: &[Step]) -> Vec<Range<usize>> {
    let mut runs: Vec<Range<usize>> = Vec::new();
    for index in (0..steps.len()).filter(|&index| steps[index].power > 0.0) {
        match runs
            .last_mut()
            .filter(|run| index <= run.end + MAX_GAP_STEPS)
        {
            Some(run) => run.end = index + 1,
            None => runs.push(index..index + 1),
        }
    }
    runs.retain(|run| {
        steps[run.clone()]
            .iter()
            .filter(|step| step.strength >= 1.0)
            .count()
            >= MIN_STRONG_STEPS
    });
    runs
}
