//! What every diagram has in common: its place in the journal, and its conditions.

use std::sync::atomic::Ordering;

use super::{MeasureError, Result, Station};
use crate::{
    data::{Conditions, DataError, Diagram},
    instruments::Settings,
    run::{DiagramHead, Event, Item},
    units::{Frequency, Level, Ratio},
};

/// A diagram, and its number in the journal.
pub type Swept = (usize, Diagram);

impl Station {
    /// Journals a diagram that was not measured as it is: a slice, or one from a file.
    pub fn keep(&self, diagram: &Diagram) -> Result<usize> {
        let id = self.begin_diagram(DiagramHead::of(diagram))?;
        Ok(Event::rows(id, diagram)
            .try_for_each(|row| self.run.log(row))
            .map(|()| id)?)
    }

    pub(super) fn begin_diagram(&self, head: DiagramHead) -> Result<usize> {
        // The record has the diagram even if the journal fails.
        let id = self.diagrams_begun.fetch_add(1, Ordering::SeqCst);
        Ok(self.run.log(Event::Diagram(head)).map(|()| id)?)
    }

    /// Whether the row was measured before a break.
    pub(super) fn recall_row(&self, diagram: Option<usize>, hz: f64) -> Result<bool> {
        let pick = |event: &Event| match event {
            Event::Row {
                f1_hz,
                levels_dbm,
                overload,
                ..
            } if *f1_hz == hz => Some((diagram?, levels_dbm.clone(), *overload)),
            _ => None,
        };
        let Some((diagram, levels_dbm, overload)) =
            self.recall(&format!("a row at {hz} Hz"), pick)?
        else {
            return Ok(false);
        };
        self.run.log(Event::Row {
            diagram,
            f1_hz: hz,
            levels_dbm,
            overload,
        })?;
        Ok(true)
    }

    pub(super) fn row(
        &self,
        diagram: usize,
        f1_hz: f64,
        levels_dbm: Vec<f32>,
        overload: bool,
    ) -> Result<()> {
        self.bench.context.traffic.flush();
        Ok(self.run.log(Event::Row {
            diagram,
            f1_hz,
            levels_dbm,
            overload,
        })?)
    }

    /// The script gets the diagram from the journal's record, so it is the one in the report.
    pub(super) fn finish_diagram(&self, id: usize) -> Result<Swept> {
        self.confirm()?;
        let diagram = self
            .run
            .inspect(|record| record.diagrams.get(id).ok_or(DataError::Empty)?.diagram())?;
        if diagram.conditions.grid_rows.is_some() {
            self.run.log(Event::Show {
                item: Box::new(Item::Note(diagram.coverage().to_string())),
            })?;
        }
        if diagram.conditions.overload {
            tracing::warn!(
                "the analyzer was overloaded during the sweep, so some lines may be its own"
            );
        }
        Ok((id, diagram))
    }

    /// The conditions of a sweep for the report, once the swept generators are seen to be on.
    pub(super) fn describe(
        &self,
        swept: &[&str],
        settings: &Settings,
    ) -> Result<Vec<(String, String)>> {
        for &role in swept {
            if !self.bench.source(role)?.is_on {
                return Err(MeasureError::SourceOff(role.to_owned()));
            }
        }
        let sources = self.bench.live_sources().into_iter().map(|(role, state)| {
            let at = if swept.contains(&role) {
                "swept".to_owned()
            } else {
                Frequency(state.frequency_hz).to_string()
            };
            (role.to_owned(), format!("{}, {at}", Level(state.level_dbm)))
        });
        let lower = |value: &dyn std::fmt::Debug| format!("{value:?}").to_lowercase();
        let analyzer = [
            ("RBW", Frequency(settings.rbw_hz).to_string()),
            ("VBW", Frequency(settings.vbw_hz).to_string()),
            ("detector", lower(&settings.detector)),
            (
                "averages",
                if settings.max_hold > 1 {
                    format!("max hold of {}", settings.max_hold)
                } else {
                    format!("{} ({})", settings.averages, lower(&settings.average_type))
                },
            ),
            (
                "attenuation",
                format!(
                    "{}{}",
                    Ratio(settings.attenuation_db),
                    if settings.preamplifier {
                        ", preamplifier on"
                    } else {
                        ""
                    }
                ),
            ),
            (
                "reference level",
                Level(settings.reference_level_dbm).to_string(),
            ),
        ];
        Ok(sources
            .chain(analyzer.map(|(name, value)| (name.to_owned(), value)))
            .collect())
    }
}

pub(super) fn conditions(settings: &Settings) -> Conditions {
    Conditions {
        rbw_hz: Some(settings.rbw_hz),
        average_type: settings.average_type,
        ..Conditions::default()
    }
}
