//! The spectrum at each frequency of an interferer: the paper's equation 2.

use std::{cell::Cell, thread};

use super::{
    MeasureError, Progress, Result, Station, Swept, diagrams::conditions, monitor::Measurement,
};
use crate::{
    analysis::{Options, adaptive},
    bench::Setup,
    data::{Conditions, DataError, Diagram, Trace},
    run::{DiagramHead, Event},
    units::{Frequency, Time},
};

/// The generator that gives an amplifier its carrier.
const DRIVE: &str = "carrier";

/// A spectrogram under way.
struct Sweep<'a> {
    station: &'a Station,
    source: &'a str,
    analyzer: &'a str,
    setup: Setup,
    /// The analyzer's time for one trace.
    seconds: f64,
    /// Journalled with the first trace, as only that tells which frequencies the analyzer really uses.
    head: DiagramHead,
    id: Option<usize>,
    progress: Box<dyn Progress>,
    /// What the interferer is known to be tuned to.
    tuned: Cell<Option<f64>>,
    has_repeated: bool,
}

impl Sweep<'_> {
    /// One trace. The interferer moves on to `next` while the trace is fetched and the generators are confirmed.
    fn take(&self, hz: f64, next: Option<f64>) -> Result<Trace> {
        let bench = &self.station.bench;
        let kind = self
            .station
            .kind_of_row(self.analyzer, &self.setup, self.source, hz);
        if self.tuned.get() != Some(hz) {
            bench.set_frequency(self.source, hz)?;
            self.tuned.set(Some(hz));
        }
        self.station.watch(self.analyzer, self.seconds, kind)?;
        let trace = bench.with_retries(&self.station.roles_measuring(self.analyzer), || {
            if self.tuned.take() != Some(hz) {
                bench.set_frequency(self.source, hz)?;
            }
            // A row that has the carrier at its level shows that the carrier's generator is on.
            let can_show = kind == Measurement::RowWithTones && self.source != DRIVE;
            let is_shown = |role: &str| can_show && role == DRIVE;
            let trace = bench.sweep(self.analyzer, &self.setup, || {
                bench.confirm_some_sources(|role| !is_shown(role), next.map(|hz| (self.source, hz)))
            })?;
            if !self.station.shows_carrier(&trace) {
                bench.confirm_some_sources(is_shown, None)?;
            }
            Ok(trace)
        })?;
        self.tuned.set(next);
        self.station.note_own_sweep(self.analyzer, None);
        if kind == Measurement::RowWithTones {
            self.station.confirm_row(&trace, self.source, hz)?;
        }
        Ok(trace)
    }

    /// Each row is journalled while the analyzer sweeps the next.
    fn rows(&mut self, f1: &[f64]) -> Result<()> {
        let station = self.station;
        let mut unwritten: Option<(usize, f64, Trace)> = None;
        let write = |row: &Option<(usize, f64, Trace)>| {
            row.iter().try_for_each(|(id, hz, trace)| {
                station.row(*id, *hz, trace.levels().to_vec(), trace.overload)
            })
        };
        for (index, &hz) in f1.iter().enumerate() {
            if station.is_recalling() {
                station.bench.set_frequency(self.source, hz)?;
            }
            if !station.recall_row(self.id, hz)? {
                let trace = thread::scope(|scope| {
                    let Ok(writer) =
                        thread::Builder::new().spawn_scoped(scope, || write(&unwritten))
                    else {
                        return write(&unwritten)
                            .and_then(|()| self.take(hz, f1.get(index + 1).copied()));
                    };
                    let trace = self.take(hz, f1.get(index + 1).copied());
                    writer
                        .join()
                        .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
                        .and(trace)
                })?;
                let is_repeat = |(_, before, last): &(usize, f64, Trace)| {
                    *before != hz && last.levels() == trace.levels()
                };
                if trace.levels().len() >= 100
                    && unwritten.as_ref().is_some_and(is_repeat)
                    && !std::mem::replace(&mut self.has_repeated, true)
                {
                    tracing::warn!(
                        "{}: the trace at f1 = {} is the one before it, noise and all: it may not have swept",
                        self.analyzer,
                        Frequency(hz)
                    );
                }
                let head = || DiagramHead {
                    columns_hz: trace.frequencies().to_vec(),
                    ..self.head.clone()
                };
                let id = self.id.map_or_else(|| station.begin_diagram(head()), Ok)?;
                (self.id, unwritten) = (Some(id), Some((id, hz, trace)));
            }
            self.progress.advance();
        }
        write(&unwritten)
    }
}

impl Station {
    /// With `adaptive`, only those of `f1` are measured that it takes to explain the diagram.
    pub fn spectrogram(
        &self,
        [source, analyzer]: [&str; 2],
        f1: &[f64],
        name: &str,
        adaptive: Option<&Options>,
    ) -> Result<Swept> {
        self.begin_rows()?;
        self.end_forced_rest()?;
        let setup = self.bench.setup(analyzer)?;
        Diagram::check_size(f1.len(), setup.points)?;
        let (settings, seconds) = self.bench.apply(analyzer, &setup)?;
        if settings.start_hz >= settings.stop_hz {
            return Err(MeasureError::Sweep(format!(
                "{analyzer} is in zero span, and a spectrogram needs a range"
            )));
        }
        let head = DiagramHead {
            name: Some(name.to_owned()),
            columns_hz: Vec::new(),
            planned_rows: f1.len(),
            f1_hz: Vec::new(),
            conditions: Conditions {
                grid_rows: adaptive.map(|_| f1.len()),
                ..conditions(&settings)
            },
            settings: self.describe(&[source], &settings)?,
        };
        let at_most = if adaptive.is_some() { "at most " } else { "" };
        tracing::info!(
            "{at_most}{} traces, {} of analyzer time",
            f1.len(),
            Time(seconds * f1.len() as f64).roughly()
        );
        let progress = self.operator.progress(name, f1.len());
        let earlier = self.recall("a diagram", |event| {
            if let Event::Diagram(head) = event {
                Some(head.clone())
            } else {
                None
            }
        })?;
        let id = earlier.map(|head| self.begin_diagram(head)).transpose()?;
        let mut sweep = Sweep {
            station: self,
            source,
            analyzer,
            setup,
            seconds,
            head,
            id,
            progress,
            tuned: Cell::new(None),
            has_repeated: false,
        };
        let Some(options) = adaptive else {
            sweep.rows(f1)?;
            return self.finish_diagram(sweep.id.ok_or(DataError::Empty)?);
        };
        let (mut due, mut count) = (vec![f1.iter().copied().fold(f64::INFINITY, f64::min)], 0);
        while !due.is_empty() {
            sweep.rows(&due)?;
            count += due.len();
            // The record of a resumed run already has later rows, which the choice did not know of.
            let id = sweep.id.ok_or(DataError::Empty)?;
            let measured = self.run.inspect(|record| {
                record
                    .diagrams
                    .get(id)
                    .ok_or(DataError::Empty)?
                    .first(count)
            })?;
            due = adaptive::next_rows(&measured, f1, options);
        }
        self.finish_diagram(sweep.id.ok_or(DataError::Empty)?)
    }
}
