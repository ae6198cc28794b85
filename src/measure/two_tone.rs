//! One channel's level at each pair of frequencies of two interferers: the paper's equation 1.

use std::cell::Cell;

use super::{MeasureError, Result, Station, Swept, diagrams::conditions, monitor::Measurement};
use crate::{
    analysis::{Options, adaptive},
    bench::{BenchError, Setup},
    data::{Conditions, Diagram},
    instruments::Detector,
    run::{DiagramHead, Event},
    units::{Frequency, Time},
};

/// About what the messages around one reading take, in seconds.
const CELL_MESSAGES_S: f64 = 0.01;

/// A two-tone diagram under way.
struct Plane<'a> {
    station: &'a Station,
    sources: [&'a str; 2],
    analyzer: &'a str,
    setup: Setup,
    /// The time of one reading, with its messages.
    seconds: f64,
}

impl Plane<'_> {
    /// The levels at pairs of frequencies, and whether any is overloaded.
    fn read(&self, pairs: &[[f64; 2]]) -> Result<(Vec<f32>, bool)> {
        let mut levels = Vec::new();
        let mut overload = false;
        let at_a_time = (self.station.longest_sweep_s() / self.seconds).clamp(1.0, 1e6) as usize;
        for part in pairs.chunks(at_a_time) {
            self.station.watch(
                self.analyzer,
                self.seconds * part.len() as f64,
                Measurement::Wide,
            )?;
            let (part_levels, part_overload) = self.read_without_a_rest(part)?;
            self.station.note_own_sweep(self.analyzer, None);
            levels.extend(part_levels);
            overload |= part_overload;
        }
        Ok((levels, overload))
    }

    /// The generators are confirmed once, at the end, so a failed link costs all these readings.
    fn read_without_a_rest(&self, pairs: &[[f64; 2]]) -> Result<(Vec<f32>, bool)> {
        let bench = &self.station.bench;
        Ok(
            bench.with_retries(&self.station.roles_measuring(self.analyzer), || {
                let (tuned, overload) =
                    ([Cell::new(f64::NAN), Cell::new(f64::NAN)], Cell::new(false));
                let tune = |pair: &[f64; 2]| {
                    let mut moved = (0..2)
                        .filter(|&source| tuned[source].replace(pair[source]) != pair[source]);
                    moved.try_for_each(|source| {
                        bench.set_frequency(self.sources[source], pair[source])
                    })
                };
                pairs.first().map_or(Ok(()), tune)?;
                let reading = |index: usize| {
                    let trace = bench.sweep(self.analyzer, &self.setup, || {
                        pairs.get(index + 1).map_or(Ok(()), tune)
                    })?;
                    overload.set(overload.get() || trace.overload);
                    let mean = trace
                        .levels()
                        .iter()
                        .map(|&dbm| f64::from(dbm))
                        .sum::<f64>()
                        / trace.levels().len() as f64;
                    Ok::<_, BenchError>(((mean * 1e3).round() / 1e3) as f32)
                };
                let levels = (0..pairs.len()).map(reading).collect::<Result<_, _>>()?;
                bench
                    .confirm_sources(None)
                    .map(|()| (levels, overload.get()))
            })?,
        )
    }

    /// While a resumed run catches up, the generators are left where the readings would have left them.
    fn pass_over(&self, pairs: &[[f64; 2]]) -> Result<()> {
        let last = pairs
            .last()
            .filter(|_| self.station.is_recalling())
            .into_iter()
            .flatten();
        Ok(self
            .sources
            .iter()
            .zip(last)
            .try_for_each(|(source, &hz)| self.station.bench.set_frequency(source, hz))?)
    }

    fn row(&self, id: usize, f1: f64, f2: &[f64]) -> Result<()> {
        let pairs: Vec<[f64; 2]> = f2.iter().map(|&f2| [f1, f2]).collect();
        self.pass_over(&pairs)?;
        if self.station.recall_row(Some(id), f1)? {
            return Ok(());
        }
        let (levels, overload) = self.read(&pairs)?;
        self.station.row(id, f1, levels, overload)
    }

    /// They go into the journal, and into `diagram`.
    fn cells(&self, id: usize, diagram: &mut Diagram, cells: &[(usize, usize)]) -> Result<()> {
        let pairs: Vec<[f64; 2]> = cells
            .iter()
            .map(|&(row, column)| [diagram.f1()[row], diagram.columns()[column]])
            .collect();
        self.pass_over(&pairs)?;
        let pick = |event: &Event| match event {
            Event::Cells {
                at,
                levels_dbm,
                overload,
                ..
            } if at == cells => Some((levels_dbm.clone(), *overload)),
            _ => None,
        };
        let recalled = self
            .station
            .recall("other readings of a two-tone diagram", pick)?;
        let (levels_dbm, overload) = recalled.map_or_else(|| self.read(&pairs), Ok)?;
        for (&cell, &level) in cells.iter().zip(&levels_dbm) {
            diagram.set(cell, level);
        }
        let event = Event::Cells {
            diagram: id,
            at: cells.to_vec(),
            levels_dbm,
            overload,
        };
        self.station.bench.context.traffic.flush();
        Ok(self.station.run.log(event)?)
    }
}

fn warn_if_coarse(axes: [&[f64]; 2], rbw_hz: f64) {
    let step = axes
        .iter()
        .flat_map(|axis| axis.windows(2))
        .map(|pair| (pair[1] - pair[0]).abs())
        .fold(0.0, f64::max);
    if step > rbw_hz / 2.0 * 1.1 {
        let (step, rbw) = (Frequency(step), Frequency(rbw_hz));
        tracing::warn!(
            "the grid is too coarse for the RBW: with steps of {step} and an RBW of {rbw}, a line with |z| above {:.1} can fall \
             between the points; use more points, or an RBW of at least twice the step",
            rbw.0 / step.0
        );
    }
}

impl Station {
    /// With `adaptive`, only those cells are read that it takes to explain the diagram.
    pub fn two_tone(
        &self,
        [first, second, analyzer]: [&str; 3],
        [f1, f2]: [&[f64]; 2],
        tuned: f64,
        adaptive: Option<&Options>,
    ) -> Result<Swept> {
        // Made now to refuse a bad grid before it is measured, and to sort its axes.
        Diagram::check_size(f1.len(), f2.len())?;
        let mut grid = Diagram::new(
            f1.to_vec(),
            f2.to_vec(),
            vec![f32::NAN; f1.len() * f2.len()],
            Conditions::default(),
        )?;
        if first == second {
            return Err(MeasureError::Sweep(
                "a two-tone diagram needs two generators".into(),
            ));
        }
        let setup = Setup {
            start_hz: tuned,
            stop_hz: tuned,
            points: 2,
            detector: Detector::Sample,
            ..self.bench.setup(analyzer)?
        };
        self.begin_rows()?;
        self.end_forced_rest()?;
        let (settings, seconds) = self.bench.apply(analyzer, &setup)?;
        let plane = Plane {
            station: self,
            sources: [first, second],
            analyzer,
            setup,
            seconds: seconds + CELL_MESSAGES_S,
        };
        let mut described = self.describe(&plane.sources, &settings)?;
        described.push(("fr".into(), Frequency(tuned).to_string()));
        warn_if_coarse([f1, f2], settings.rbw_hz);
        self.release()?;
        if !self.is_recalling() {
            let (clock, trial) = (
                &self.bench.context.clock,
                [f2[0], f2[f2.len() / 2], f2[f2.len() - 1]].map(|f2| [f1[0], f2]),
            );
            self.watch(
                analyzer,
                plane.seconds * trial.len() as f64,
                Measurement::Wide,
            )?;
            let (began, cells) = (clock.now(), grid.levels().len());
            plane.read_without_a_rest(&trial)?;
            let time =
                Time((clock.now() - began).as_secs_f64() * cells as f64 / trial.len() as f64)
                    .roughly();
            let at_most = if adaptive.is_some() { "at most " } else { "" };
            tracing::info!(
                "{at_most}{cells} readings at {}, about {time}",
                Frequency(tuned)
            );
        }

        let name = format!("two-tone {}", Frequency(tuned));
        let progress = self.operator.progress(&name, f1.len());
        let grid_rows = adaptive.map(|_| f1.len());
        grid.conditions = Conditions {
            two_tone: true,
            tuned_hz: Some(tuned),
            grid_rows,
            ..conditions(&settings)
        };
        let id = self.begin_diagram(DiagramHead {
            name: Some(name),
            columns_hz: if adaptive.is_some() {
                grid.columns()
            } else {
                f2
            }
            .to_vec(),
            planned_rows: f1.len(),
            f1_hz: adaptive.map(|_| grid.f1().to_vec()).unwrap_or_default(),
            conditions: grid.conditions,
            settings: described,
        })?;
        let Some(options) = adaptive else {
            f1.iter()
                .try_for_each(|&hz| plane.row(id, hz, f2).map(|()| progress.advance()))?;
            return self.finish_diagram(id);
        };
        let mut asked = std::collections::HashSet::new();
        loop {
            // A reading that the analyzer could not give stays missing, and is not asked for again.
            let mut due = adaptive::next_cells(&grid, options);
            due.retain(|&cell| asked.insert(cell));
            if due.is_empty() {
                return self.finish_diagram(id);
            }
            due.chunks(f2.len()).try_for_each(|cells| {
                plane
                    .cells(id, &mut grid, cells)
                    .map(|()| progress.advance())
            })?;
        }
    }
}
