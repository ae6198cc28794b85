//! Decides for each possible product whether it is present, absent or still undecided.

use super::{
    LINE_DETECTION_DB, MeasuredCell, NEGLIGIBLE_BELOW_FLOOR_DB, Plane, product::PossibleProduct,
};
use crate::analysis::{
    recognition::ridge::MIN_CUTS,
    stats::{median_of, quantile},
};

/// A cell is clear if every other line stays this far below its level.
const CLEAR_MARGIN_DB: f32 = 6.0;

/// A line's ceiling is this quantile of its cells. It is not the lowest, which noise can pull down.
const CEILING_QUANTILE: f64 = 0.12;
/// Closer cells count as one, because one crossing line could raise them all.
pub const INDEPENDENT_CELL_WIDTHS: f64 = 1.5;
/// A cell is a dropout if it has less than this share of the line's typical rise.
const DROPOUT_SHARE: f32 = 0.4;
/// A dropout must be lower than that share by this margin.
const DROPOUT_MARGIN_SIGMAS: f32 = 0.5;
/// A line that is present has one dropout at most for each this many further cells.
const CELLS_PER_DROPOUT: usize = 6;
/// A line is present only if its ceiling is this far above the floor.
const PRESENT_MIN_CEILING_DB: f32 = 2.0;
/// The level of a line is taken as at most this far above its ceiling.
const MAX_ABOVE_CEILING_DB: f32 = 10.0;
/// The upper bound of a line's mean level is this many standard errors above that mean.
const UPPER_BOUND_SIGMAS: f32 = 1.3;
/// A line that is not found in this many independent cells is absent.
const MAX_UNDECIDED_CELLS: usize = 4 * MIN_CUTS;
/// In the order of judging, each step of rank counts as this much less level.
const RANK_PENALTY_DB: f32 = 0.7;

#[derive(Clone, Copy, PartialEq)]
pub enum Presence {
    Absent,
    /// More cells are needed. The value is the line's ceiling, in dBm.
    Undecided(f32),
    /// The value is the line's highest level, in dBm.
    Present(f32),
}

impl Plane<'_> {
    /// An approximate upper bound of a line's level, from its lowest cells.
    fn ceiling(&self, line: &PossibleProduct) -> f32 {
        let level =
            |reading: MeasuredCell| reading.level.max(self.floor) + line.loss(reading.at, 1.0);
        let mut levels: Vec<f32> = line
            .probes
            .iter()
            .map(|&probe| level(self.readings[probe]))
            .collect();
        quantile(&mut levels, CEILING_QUANTILE).unwrap_or(f32::INFINITY)
    }

    /// The readings near a line that the other lines do not account for.
    pub(super) fn clear_probes(&self, index: usize) -> Vec<MeasuredCell> {
        let line = &self.lines[index].0;
        let ceiling = self.ceiling(line);
        let is_clear = |reading: &MeasuredCell| {
            self.explained(reading.at, index)
                < (reading.level.min(ceiling) - CLEAR_MARGIN_DB)
                    .max(self.floor - NEGLIGIBLE_BELOW_FLOOR_DB)
        };
        line.probes
            .iter()
            .map(|&probe| self.readings[probe])
            .filter(is_clear)
            .collect()
    }

    /// Of readings that lie close together, keeps the one nearest to the line.
    fn independent_cells(
        &self,
        line: &PossibleProduct,
        mut readings: Vec<MeasuredCell>,
    ) -> Vec<MeasuredCell> {
        let apart = |a: &MeasuredCell, b: &MeasuredCell| {
            (a.at[0] - b.at[0]).hypot(a.at[1] - b.at[1])
                > INDEPENDENT_CELL_WIDTHS * self.surface.width
        };
        readings.sort_by(|a, b| line.distance(a.at).total_cmp(&line.distance(b.at)));
        let mut kept: Vec<MeasuredCell> = Vec::new();
        for reading in readings {
            if kept.iter().all(|other| apart(other, &reading)) {
                kept.push(reading);
            }
        }
        kept
    }

    fn judge(&self, index: usize) -> Presence {
        let line = &self.lines[index].0;
        let sigma = self.surface.noise.sigma;
        let ceiling = self.ceiling(line);
        let places = self.independent_cells(line, self.clear_probes(index));
        let rises: Vec<f32> = places
            .iter()
            .map(|place| (place.level - self.floor) / sigma)
            .collect();
        let typical = median_of(rises.iter().copied())
            .unwrap_or(0.0)
            .min(rises.iter().sum::<f32>() / rises.len().max(1) as f32);
        let is_dropout = |rise: &&f32| **rise < DROPOUT_SHARE * typical - DROPOUT_MARGIN_SIGMAS;
        let is_even = rises.iter().filter(is_dropout).count() * CELLS_PER_DROPOUT
            <= rises.len().saturating_sub(1);
        let count = (rises.len() as f32).sqrt();
        let own = |place: &MeasuredCell| place.level + line.loss(place.at, 0.0);
        let total_db: f32 = places.iter().map(|place| own(place) - self.floor).sum();
        let upper_bound_db =
            total_db / rises.len().max(1) as f32 + UPPER_BOUND_SIGMAS * sigma / count;
        if rises.len() >= MIN_CUTS
            && is_even
            && typical * count >= self.threshold
            && ceiling > self.floor + PRESENT_MIN_CEILING_DB
        {
            let highest = places.iter().map(own).fold(f32::NEG_INFINITY, f32::max);
            Presence::Present(highest.min(ceiling + MAX_ABOVE_CEILING_DB))
        } else if ceiling + sigma > self.floor + LINE_DETECTION_DB
            && upper_bound_db > LINE_DETECTION_DB
            && rises.len() < MAX_UNDECIDED_CELLS
        {
            Presence::Undecided(ceiling)
        } else {
            Presence::Absent
        }
    }

    /// Judges the strongest lines first, so that they explain their cells. The later passes remove
    /// a line whose cells belong to one that was accepted after it.
    pub(super) fn judge_all(&mut self) {
        let priority = |line: &PossibleProduct| {
            let level = |&probe: &usize| {
                self.readings[probe].level + line.loss(self.readings[probe].at, -1.0)
            };
            let mut levels: Vec<f32> = line.probes.iter().map(level).collect();
            quantile(&mut levels, CEILING_QUANTILE).unwrap_or(self.floor)
                - RANK_PENALTY_DB * line.rank as f32
        };
        let mut order: Vec<(f32, usize)> = self
            .lines
            .iter()
            .map(|(line, _)| priority(line))
            .zip(0..)
            .collect();
        order.sort_by(|a, b| b.0.total_cmp(&a.0));
        for &(_, index) in order.iter().chain(order.iter().rev()).chain(&order) {
            self.lines[index].1 = self.judge(index);
        }
    }
}
