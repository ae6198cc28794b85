//! Sweeps that make a diagram, a row at a time.

use std::sync::atomic::Ordering;

use super::{MeasureError, Result, Station};
use crate::{
    bench::{BenchError, Setup},
    data::{Conditions, DataError, Diagram},
    instruments::{Detector, Settings},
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
        tracing::info!("{} traces, {} of analyzer time", f1.len(), Time(seconds * f1.len() as f64).roughly());
        let progress = self.operator.progress(name, f1.len());
        let head =
            self.recall("a diagram", |event| if let Event::Diagram(head) = event { Some(head.clone()) } else { None })?;
        let mut id = head.map(|head| self.begin_diagram(head)).transpose()?;
        for &hz in f1 {
            self.bench.set_frequency(source, hz)?;
            if self.recall_row(hz)? {
                progress.advance();
                continue;
            }
            let trace = self.sweep(analyzer, &setup)?;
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

    /// One channel's level at each pair of frequencies of two interferers: the paper's equation 1.
    pub fn two_tone(&self, sources: [&str; 2], analyzer: &str, [f1, f2]: [&[f64]; 2], tuned: f64) -> Result<Swept> {
        // Made now to refuse a bad grid before it is measured.
        Diagram::check_size(f1.len(), f2.len())?;
        Diagram::new(f1[..1].to_vec(), f2.to_vec(), vec![0.0; f2.len()], Conditions::default())?;
        if sources[0] == sources[1] {
            return Err(MeasureError::Sweep("a two-tone diagram needs two generators".into()));
        }
        let setup = Setup {
            start_hz: tuned,
            stop_hz: tuned,
            points: 2,
            detector: Detector::Sample,
            ..self.bench.setup(analyzer)?
        };
        let (settings, _) = self.bench.apply(analyzer, &setup)?;
        let mut described = self.describe(&sources, &settings)?;
        described.push(("fr".into(), Frequency(tuned).to_string()));
        let step =
            [f1, f2].iter().flat_map(|axis| axis.windows(2)).map(|pair| (pair[1] - pair[0]).abs()).fold(0.0, f64::max);
        if step > settings.rbw_hz / 2.0 * 1.1 {
            let (step, rbw) = (Frequency(step), Frequency(settings.rbw_hz));
            tracing::warn!(
                "the grid is too coarse for the RBW: with steps of {step} and an RBW of {rbw}, a line with |z| above {:.1} can fall \
                 between the points; use more points, or an RBW of at least twice the step",
                rbw.0 / step.0
            );
        }
        let cell = |hz: f64| {
            self.bench.set_frequency(sources[1], hz)?;
            let trace = self.bench.sweep(analyzer, &setup)?;
            let mean = trace.levels().iter().map(|&dbm| f64::from(dbm)).sum::<f64>() / trace.levels().len() as f64;
            Ok::<_, BenchError>((((mean * 1e3).round() / 1e3) as f32, trace.overload))
        };
        let roles = self.roles_measuring(analyzer);
        self.release()?;
        if !self.run.is_catching_up() {
            let clock = &self.bench.context.clock;
            let (began, cells) = (clock.now(), f1.len() * f2.len());
            self.bench.persevere(&roles, || cell(f2[0]))?;
            let time = Time((clock.now() - began).as_secs_f64() * cells as f64).roughly();
            tracing::info!("{cells} readings at {}, about {time}", Frequency(tuned));
        }

        let name = format!("two-tone {}", Frequency(tuned));
        let progress = self.operator.progress(&name, f1.len());
        let conditions = Conditions { two_tone: true, tuned_hz: Some(tuned), ..conditions(&settings) };
        let id = self.begin_diagram(DiagramHead {
            name: Some(name),
            columns_hz: f2.to_vec(),
            planned_rows: f1.len(),
            conditions,
            settings: described,
        })?;
        for &hz in f1 {
            self.bench.set_frequency(sources[0], hz)?;
            if self.recall_row(hz)? {
                self.bench.set_frequency(sources[1], f2[f2.len() - 1])?;
            } else {
                // The generators are confirmed once a row, so a failed link costs the whole row.
                let (levels, overloads): (Vec<f32>, Vec<bool>) = self.bench.persevere(&roles, || {
                    let row = f2.iter().copied().map(cell).collect::<Result<_, _>>()?;
                    self.bench.confirm_sources().map(|()| row)
                })?;
                self.row(id, hz, levels, overloads.contains(&true))?;
            }
            progress.advance();
        }
        self.finish_diagram(id)
    }

    /// Journals a diagram that was not measured as it is: a slice, or one from a file.
    pub fn keep(&self, diagram: &Diagram) -> Result<usize> {
        let id = self.begin_diagram(DiagramHead::of(diagram))?;
        Ok(Event::rows(id, diagram).try_for_each(|row| self.run.log(row)).map(|()| id)?)
    }

    fn begin_diagram(&self, head: DiagramHead) -> Result<usize> {
        // The record has the diagram even if the journal fails.
        let id = self.diagrams_begun.fetch_add(1, Ordering::SeqCst);
        Ok(self.run.log(Event::Diagram(head)).map(|()| id)?)
    }

    /// Whether the row was measured before a break.
    fn recall_row(&self, hz: f64) -> Result<bool> {
        let pick = |event: &Event| matches!(event, Event::Row { f1_hz, .. } if *f1_hz == hz).then(|| event.clone());
        let row = self.recall(&format!("a row at {hz} Hz"), pick)?;
        Ok(row.map(|row| self.run.log(row)).transpose()?.is_some())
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
