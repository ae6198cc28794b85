//! How much of its grid a diagram holds, and what may hide in the rest.

use super::Diagram;
use crate::units::{Frequency, to_db};

/// Rows this many of the finer steps apart have unmeasured ground between them.
const GAP: f64 = 4.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Coverage {
    /// Traces, or in a two-tone diagram readings.
    pub measured: usize,
    pub planned: usize,
    /// Between whole rows.
    pub widest_gap_hz: f64,
    two_tone: bool,
}

impl Coverage {
    /// A line is found by a sum along it, whose noise falls with the root of its points.
    pub fn sensitivity_loss_db(&self) -> f64 {
        (to_db(self.planned as f64 / self.measured.max(1) as f64) / 2.0 * 10.0)
            .round()
            .max(0.0)
            / 10.0
    }

    pub fn is_partial(&self) -> bool {
        self.measured < self.planned
    }
}

impl std::fmt::Display for Coverage {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self {
            measured,
            planned,
            widest_gap_hz,
            two_tone,
        } = *self;
        let (what, between) = if two_tone {
            ("readings", " between whole rows")
        } else {
            ("traces", "")
        };
        write!(
            f,
            "Adaptive sweep: {measured} of {planned} {what} were taken."
        )?;
        if !self.is_partial() {
            return Ok(());
        }
        write!(
            f,
            " The widest gap in f1{between} is {}, and a narrower effect can hide there. \
             A faint line has to be at least {} dB stronger to be found than in a full sweep.",
            Frequency(widest_gap_hz),
            self.sensitivity_loss_db()
        )
    }
}

impl Diagram {
    pub fn coverage(&self) -> Coverage {
        let (rows, two_tone) = (self.f1().len(), self.conditions.two_tone);
        let known = |levels: &[f32]| levels.iter().filter(|level| level.is_finite()).count();
        let is_whole = |row: &usize| {
            [0, rows - 1].contains(row) || 2 * known(self.row(*row)) > self.columns().len()
        };
        let whole: Vec<f64> = (0..rows)
            .filter(is_whole)
            .map(|row| self.f1()[row])
            .collect();
        let (measured, planned) = match two_tone {
            true => (known(self.levels()), self.levels().len()),
            false => (rows, self.conditions.grid_rows.unwrap_or(rows).max(rows)),
        };
        Coverage {
            measured,
            planned,
            widest_gap_hz: whole
                .windows(2)
                .map(|pair| pair[1] - pair[0])
                .fold(0.0, f64::max),
            two_tone,
        }
    }

    /// Whether there is unmeasured ground between its rows, or within a two-tone plane.
    pub fn is_sparse(&self) -> bool {
        let Coverage {
            measured, planned, ..
        } = self.coverage();
        !self.conditions.only_peaks && (self.fine_step().is_some() || 2 * measured <= planned)
    }

    /// Where rows lie in clusters with gaps between them, the step within the clusters.
    pub fn fine_step(&self) -> Option<f64> {
        let mut steps: Vec<f64> = self
            .f1()
            .windows(2)
            .map(|pair| pair[1] - pair[0])
            .filter(|&step| step > 0.0)
            .collect();
        steps.sort_by(f64::total_cmp);
        let (least, fine, widest) = (
            *steps.first()?,
            steps[steps.len() / 4],
            steps[steps.len() - 1],
        );
        let is_adaptive = self
            .conditions
            .grid_rows
            .is_some_and(|rows| rows > self.f1().len());
        if is_adaptive {
            Some(least)
        } else {
            (widest > GAP * fine).then_some(fine)
        }
    }
}
