//! Sweeps that make a diagram, a row at a time.

use super::{MeasureError, Result, Station};
use crate::{
    data::{Conditions, DataError, Diagram},
    instruments::Settings,
    run::{DiagramHead, Event},
    units::{Frequency, Level, Ratio, Time},
};

/// A diagram, and its number in the journal.
pub type Swept = (usize, Diagram);

impl Station {
    /// The spectrum at each frequency of an interferer: the paper's equation 2.
    pub fn spectrogram(&self, source: &str, analyzer: &str, f1: &[f64], name: &str) -> Result<Swept> {
        let setup = self.bench.setup(analyzer)?;
        Diagram::check_size(f1.len(), setup.points)?;
        let (settings, seconds) = self.bench.apply(analyzer, &setup)?;
        if settings.start_hz >= settings.stop_hz {
            return Err(MeasureError::Sweep(format!("{analyzer} is in zero span, and a spectrogram needs a range")));
        }
        let described = self.describe(&[source], &settings)?;
        tracing::info!("{} traces, {} of analyzer time", f1.len(), duration(seconds * f1.len() as f64));
        let progress = self.operator.progress(name, f1.len());
        let mut id = None;
        for &hz in f1 {
            self.bench.set_frequency(source, hz)?;
            let trace = self.bench.sweep(analyzer, &setup)?;
            // Only a trace tells which frequencies the analyzer really uses.
            let diagram = match id {
                Some(id) => id,
                None => *id.insert(self.begin_diagram(DiagramHead {
                    name: Some(name.to_owned()),
                    columns_hz: trace.frequencies().to_vec(),
                    planned_rows: f1.len(),
                    conditions: conditions(&settings),
                    settings: described.clone(),
                })?),
            };
            self.row(diagram, hz, trace.levels().to_vec(), trace.overload)?;
            progress.advance();
        }
        self.finish_diagram(id.ok_or(DataError::Empty)?)
    }

    /// Journals a diagram that was not measured as it is: a slice, or one from a file.
    pub fn keep(&self, diagram: &Diagram) -> Result<usize> {
        let (columns_hz, planned_rows) = (diagram.columns().to_vec(), diagram.f1().len());
        let id = self.begin_diagram(DiagramHead {
            name: None,
            columns_hz,
            planned_rows,
            conditions: diagram.conditions,
            settings: Vec::new(),
        })?;
        diagram
            .f1()
            .iter()
            .enumerate()
            .try_for_each(|(row, &hz)| self.row(id, hz, diagram.row(row).to_vec(), false))?;
        Ok(id)
    }

    fn begin_diagram(&self, head: DiagramHead) -> Result<usize> {
        self.run.log(Event::Diagram(head))?;
        Ok(self.run.inspect(|record| record.diagrams.len().saturating_sub(1)))
    }

    fn row(&self, diagram: usize, f1_hz: f64, levels_dbm: Vec<f32>, overload: bool) -> Result<()> {
        self.bench.context.traffic.flush();
        Ok(self.run.log(Event::Row { diagram, f1_hz, levels_dbm, overload })?)
    }

    /// The script gets the diagram from the journal's record, so it is the one in the report.
    fn finish_diagram(&self, id: usize) -> Result<Swept> {
        let diagram = self.run.inspect(|record| record.diagrams.get(id).ok_or(DataError::Empty)?.diagram())?;
        if diagram.conditions.overload {
            tracing::warn!("the analyzer was overloaded during the sweep, so some lines may be its own");
        }
        Ok((id, diagram))
    }

    /// The conditions of a sweep for the report, once the swept generators are seen to be on.
    fn describe(&self, swept: &[&str], settings: &Settings) -> Result<Vec<(String, String)>> {
        for &role in swept {
            if !self.bench.source(role)?.is_on {
                return Err(MeasureError::SourceOff(role.to_owned()));
            }
        }
        let sources = self.bench.live_sources().into_iter().map(|(role, state)| {
            let at = if swept.contains(&role) { "swept".to_owned() } else { Frequency(state.frequency_hz).to_string() };
            (role.to_owned(), format!("{}, {at}", Level(state.level_dbm)))
        });
        let lower = |value: &dyn std::fmt::Debug| format!("{value:?}").to_lowercase();
        let analyzer = [
            ("RBW", Frequency(settings.rbw_hz).to_string()),
            ("VBW", Frequency(settings.vbw_hz).to_string()),
            ("detector", lower(&settings.detector)),
            ("averages", format!("{} ({})", settings.averages, lower(&settings.average_type))),
            ("attenuation", Ratio(settings.attenuation_db).to_string()),
            ("reference level", Level(settings.reference_level_dbm).to_string()),
        ];
        Ok(sources.chain(analyzer.map(|(name, value)| (name.to_owned(), value))).collect())
    }
}

fn conditions(settings: &Settings) -> Conditions {
    Conditions { rbw_hz: Some(settings.rbw_hz), average_type: settings.average_type, ..Conditions::default() }
}

fn duration(seconds: f64) -> String {
    match seconds {
        ..1.0 => Time(seconds).to_string(),
        ..120.0 => format!("{seconds:.0} s"),
        ..7200.0 => format!("{:.0} min", seconds / 60.0),
        _ => format!("{:.1} h", seconds / 3600.0),
    }
}
