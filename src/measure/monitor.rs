//! Confirms that the carrier and the interferers were there while the script measured.
//!
//! A *stretch* is the time between two deliberate changes of the set-up. The monitor looks at the
//! tones before a stretch's first measurement, and again before every check and every change.
//! The measurements in between are *unconfirmed*. docs/monitor.md has the rules.

mod carrier;
mod displacement;
mod interferer;
mod look;
mod rows;
mod search;

use std::collections::HashMap;

use indexmap::IndexSet;
pub(super) use look::{bin_hz, centroid_hz};
use parking_lot::MutexGuard;

use super::{MeasureError, Result, Station, tolerances::LOOK_INTERVAL_S};
use crate::{
    bench::{Keying, SourceState, is_drive},
    diagnostic::Diagnostic,
    run::{Event, Exemption, Monitoring, Problem},
};

/// The subject of a problem or an exemption that is not an interferer's role.
const CARRIER: &str = "carrier";
const ALL: &str = "all";
/// About what the messages around one sweep take, in seconds.
const MESSAGES_S: f64 = 0.02;

/// A deliberate change, which starts a new stretch.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Change {
    /// Of a generator that drives the amplifier. Each drive has its own reference level.
    Drive,
    /// The host keys or unkeys the transmitter, which must come back at the same level.
    Keying,
    /// The transmitter gets another channel or power.
    Carrier,
    /// Anything may have changed.
    SetUp,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Measurement {
    /// At one frequency, so that it shows nothing of a carrier that is pulled away.
    Narrow,
    Wide,
    /// A row that will itself show the carrier and the interferers.
    RowWithTones,
}

/// What holds for one procedure. A procedure that it calls gets a scope of its own.
#[derive(Clone, Default)]
pub struct MonitorScope {
    /// The first one. Any later value may rest on the readings that it spoiled.
    problem: Option<Problem>,
    skipped: Vec<String>,
}

#[derive(Clone, Default)]
struct Unconfirmed {
    analyzer: String,
    interferers: IndexSet<String>,
    seconds: f64,
    has_narrow: bool,
    is_journalled: bool,
    /// Whether the carrier has been looked at since the last measurement.
    has_carrier: bool,
}

#[derive(Default)]
struct Stretch {
    /// Whether the carrier has been looked for. If so and there is no track, none is expected.
    is_open: bool,
    carrier: Option<search::Track>,
    /// The one that sees the carrier.
    analyzer: String,
    interferers: HashMap<String, interferer::Status>,
    /// Where the script has read the carrier: first and last.
    script_saw: Option<[displacement::Sighting; 2]>,
    /// The carrier's level in the last row of a diagram.
    row_dbm: Option<f64>,
    /// Its level before a wait, if the script waited before its first measurement.
    before_wait_dbm: Option<f64>,
    /// The carrier before the change of the set-up that began this stretch.
    before_change: Option<search::Track>,
}

#[derive(Default)]
pub(super) struct Monitor {
    scope: MonitorScope,
    stretch: Stretch,
    unconfirmed: Option<Unconfirmed>,
    /// The level that the carrier has to hold, for each state of the drive generators.
    references: HashMap<String, f64>,
    /// The carrier before the drive was changed, which need not be searched for again.
    before_drive_change: Option<search::Track>,
    interferers: HashMap<String, interferer::History>,
    /// Whether the script has changed something that may rightly move the carrier off its power.
    is_altered: bool,
    is_retuned: bool,
    /// The analyzer that still has the monitor's settings.
    borrowed: Option<String>,
}

impl Station {
    fn monitor(&self) -> MutexGuard<'_, Monitor> {
        let mut monitor = self.monitor.lock();
        for event in self.run.take_monitoring() {
            match event {
                Monitoring::Problem(problem) => {
                    monitor.scope.problem = monitor.scope.problem.take().or(Some(problem))
                }
                Monitoring::Reference {
                    drive, level_dbm, ..
                } => {
                    monitor.references.insert(drive, level_dbm);
                }
                _ => {}
            }
        }
        monitor
    }

    fn is_skipped(&self, subject: &str) -> bool {
        self.monitor()
            .scope
            .skipped
            .iter()
            .any(|skipped| skipped == subject || skipped == ALL)
    }

    /// After a problem nothing can pass, so nothing more is looked at.
    fn watches(&self, subject: &str) -> bool {
        let has_problem = self.monitor().scope.problem.is_some();
        !has_problem
            && !self.is_skipped(subject)
            && !self.is_recalling()
            && !self.bench.is_locked_out()
    }

    /// Without a transmitter, only a generator that is named an interferer is taken for one.
    fn is_interferer(&self, role: &str) -> bool {
        !is_drive(role) && (self.bench.carrier().is_some() || role.starts_with("interferer"))
    }

    pub(super) fn live_interferers(&self) -> Vec<(&str, SourceState)> {
        let mut sources = self.bench.live_sources();
        sources.retain(|(role, _)| self.is_interferer(role));
        sources
    }

    pub(super) fn report_problem(
        &self,
        subject: &str,
        check: String,
        reason: String,
    ) -> Result<()> {
        if self.is_skipped(subject) || self.monitor().scope.problem.is_some() {
            return Ok(());
        }
        tracing::warn!("{reason}");
        let problem = Problem {
            subject: subject.to_owned(),
            check,
            reason,
        };
        self.monitor().scope.problem = Some(problem.clone());
        Ok(self.run.log(Event::Monitor(Monitoring::Problem(problem)))?)
    }

    /// To be called just before each measurement, which will take about this many seconds.
    pub(super) fn watch(&self, analyzer: &str, seconds: f64, kind: Measurement) -> Result<()> {
        self.end_forced_rest()?;
        let so_far = self
            .monitor()
            .unconfirmed
            .as_ref()
            .map(|unconfirmed| unconfirmed.seconds);
        if so_far.is_some_and(|so_far| so_far + seconds > LOOK_INTERVAL_S) {
            self.confirm()?;
        }
        let analyzer = self.monitoring_analyzer(analyzer);
        self.open_carrier(analyzer)?;
        for (role, _) in self.live_interferers() {
            self.open_interferer(analyzer, role)?;
        }
        self.make_room(seconds)?;
        self.mark_unconfirmed(analyzer, seconds, kind)
    }

    /// The analyzer in the role `analyzer` sees the port. Another may be behind a filter.
    fn monitoring_analyzer<'a>(&self, measuring: &'a str) -> &'a str {
        if self.bench.setup("analyzer").is_ok() {
            "analyzer"
        } else {
            measuring
        }
    }

    /// A raw query may fetch a reading. The monitor cannot look before it without spoiling that.
    pub(super) fn watch_raw_query(&self, analyzer: &str) -> Result<()> {
        self.mark_unconfirmed(self.monitoring_analyzer(analyzer), 0.0, Measurement::Wide)
    }

    fn mark_unconfirmed(&self, analyzer: &str, seconds: f64, kind: Measurement) -> Result<()> {
        let mut interferers = self.live_interferers();
        interferers.retain(|(role, _)| self.watches(role));
        let has_carrier = self.watches(CARRIER) && self.bench.carrier().is_some();
        let mut monitor = self.monitor();
        let may_have_carrier =
            has_carrier && (monitor.stretch.carrier.is_some() || !monitor.stretch.is_open);
        if interferers.is_empty() && !may_have_carrier {
            return Ok(());
        }
        for (role, state) in &interferers {
            monitor
                .interferers
                .entry((*role).to_owned())
                .or_default()
                .note_use(state.level_dbm);
        }
        let unconfirmed = monitor.unconfirmed.get_or_insert_default();
        unconfirmed.analyzer = analyzer.to_owned();
        unconfirmed
            .interferers
            .extend(interferers.iter().map(|(role, _)| (*role).to_owned()));
        unconfirmed.has_carrier = false;
        unconfirmed.seconds += seconds + MESSAGES_S;
        unconfirmed.has_narrow |= kind == Measurement::Narrow;
        if kind == Measurement::RowWithTones || unconfirmed.is_journalled {
            return Ok(());
        }
        unconfirmed.is_journalled = true;
        drop(monitor);
        Ok(self.run.log(Event::Monitor(Monitoring::Unconfirmed))?)
    }

    /// Confirms the measurements so far. Returns why they cannot be trusted, if they cannot.
    pub fn confirm(&self) -> Result<Option<Problem>> {
        let unconfirmed = self.monitor().unconfirmed.clone();
        if let Some(Unconfirmed {
            analyzer,
            interferers,
            ..
        }) = unconfirmed
        {
            if self.bench.is_locked_out() || self.is_forced_to_rest() {
                self.give_up_confirming()?;
            } else {
                self.open_carrier(&analyzer)?;
                self.confirm_carrier_once()?;
                interferers
                    .iter()
                    .try_for_each(|role| self.confirm_interferer(&analyzer, role))?;
                self.monitor().unconfirmed = None;
                self.run.log(Event::Monitor(Monitoring::Confirmed))?;
            }
        }
        Ok(self.monitor().scope.problem.clone())
    }

    /// One look serves all the measurements before it.
    fn confirm_carrier_once(&self) -> Result<()> {
        let is_done = self
            .monitor()
            .unconfirmed
            .as_ref()
            .is_some_and(|so_far| so_far.has_carrier);
        if !is_done {
            self.confirm_carrier()?;
        }
        if let Some(unconfirmed) = &mut self.monitor().unconfirmed {
            unconfirmed.has_carrier = true;
        }
        Ok(())
    }

    /// For readings that only search for this interferer, and so say themselves whether it is there.
    pub(super) fn exempt_search_for(&self, interferer: &str) {
        if let Some(unconfirmed) = &mut self.monitor().unconfirmed {
            unconfirmed.interferers.shift_remove(interferer);
        }
    }

    /// For measurements whose tones have been switched off before the monitor could look.
    pub(super) fn give_up_confirming(&self) -> Result<()> {
        let Some(unconfirmed) = self.monitor().unconfirmed.take() else {
            return Ok(());
        };
        let interferer = unconfirmed
            .interferers
            .first()
            .filter(|_| self.is_skipped(CARRIER));
        self.report_problem(
            interferer.map_or(CARRIER, String::as_str),
            "readings are confirmed".into(),
            "RF was switched off before the monitor could confirm the last readings".into(),
        )
    }

    pub(super) fn has_unconfirmed_readings_with(&self, interferer: &str) -> bool {
        self.monitor()
            .unconfirmed
            .as_ref()
            .is_some_and(|unconfirmed| unconfirmed.interferers.contains(interferer))
    }

    /// Confirms the stretch that ends, and starts a new one, even if confirming fails.
    pub(super) fn start_stretch(&self, change: Change) -> Result<()> {
        let confirmed = self.confirm();
        let given_up = self.give_up_confirming();
        let mut monitor = self.monitor();
        let ended = std::mem::take(&mut monitor.stretch);
        let last = ended.carrier.or(ended.before_change);
        let keeps_power = matches!(change, Change::SetUp | Change::Keying);
        monitor.stretch.before_change = last.filter(|_| keeps_power);
        let track = ended.carrier.or(monitor.before_drive_change);
        monitor.before_drive_change = track.filter(|_| change == Change::Drive);
        monitor.is_altered |= matches!(change, Change::Drive | Change::SetUp);
        monitor.is_retuned |= change == Change::Carrier;
        if matches!(change, Change::Carrier | Change::SetUp) {
            monitor.references.clear();
        }
        confirmed.and(given_up)
    }

    /// From here to the end of the procedure, the monitor does not watch this subject.
    pub fn skip_monitor(&self, subject: &str, reason: &str) -> Result<()> {
        let generators = self.bench.file.generators().map(|(role, _)| role);
        let known: Vec<&str> = [CARRIER, ALL]
            .into_iter()
            .chain(generators.filter(|role| !is_drive(role)))
            .collect();
        if !known.contains(&subject) {
            let error = Diagnostic::new(format!("the monitor does not watch `{subject}`"));
            return Err(MeasureError::Refused(
                error.suggest(subject, "names", known),
            ));
        }
        if reason.trim().is_empty() {
            let error = Diagnostic::new("`skip_monitor` needs a reason, which the report prints");
            return Err(MeasureError::Refused(error));
        }
        self.confirm()?;
        self.monitor().scope.skipped.push(subject.to_owned());
        let what = match subject {
            ALL => "the carrier or the interferers".into(),
            CARRIER => "the carrier".into(),
            role => format!("`{role}`"),
        };
        tracing::warn!("the monitor does not watch {what}: {reason}");
        let exemption = Exemption {
            subject: subject.to_owned(),
            reason: reason.to_owned(),
        };
        Ok(self
            .run
            .log(Event::Monitor(Monitoring::Skipped(exemption)))?)
    }

    /// A called procedure takes its own readings, so its caller's problem is not its own.
    pub fn enter_monitor_scope(&self) -> Result<MonitorScope> {
        self.confirm()?;
        let mut monitor = self.monitor();
        let outer = monitor.scope.clone();
        // A carrier that stays keyed has to hold its level into the call.
        if monitor.scope.problem.take().is_some() || self.bench.keying() != Keying::On {
            monitor.stretch = Stretch::default();
            monitor.references.clear();
        }
        Ok(outer)
    }

    /// The caller may use the outputs, so the problem of the called procedure becomes its own.
    pub fn leave_monitor_scope(&self, outer: MonitorScope) {
        let mut monitor = self.monitor();
        let problem = outer.problem.or(monitor.scope.problem.take());
        monitor.scope = MonitorScope { problem, ..outer };
    }
}
