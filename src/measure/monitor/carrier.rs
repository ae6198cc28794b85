//! Confirms that the carrier holds its level and its frequency.

use super::{
    CARRIER, MeasureError, Result, Station,
    look::HALF_SPAN_RBW,
    search::{Found, Shape, TONE_RBW_HZ, Track},
};
use crate::{
    bench::{Carrier, Keying, is_drive},
    diagnostic::Diagnostic,
    measure::tolerances::*,
    run::{Event, Monitoring},
    units::{Frequency, Level, Ratio},
};

const DROPOUT: &str = "has the transmitter timed out, or turned its power down?";
/// An amplifier that is driven this far under its usual drive may rightly show no carrier, in dB.
const FAINT_DRIVE_DB: f64 = 50.0;

impl Station {
    fn without_interferers<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let roles: Vec<&str> = self
            .live_interferers()
            .into_iter()
            .map(|(role, _)| role)
            .collect();
        self.without(&roles, work)
    }

    /// The state of the generators that drive the amplifier, as text.
    fn drive(&self) -> String {
        let drives = self
            .bench
            .live_sources()
            .into_iter()
            .filter(|(role, _)| is_drive(role));
        let texts = drives.map(|(role, state)| {
            format!(
                "{role} at {}, {}",
                Frequency(state.frequency_hz),
                Level(state.level_dbm)
            )
        });
        texts.collect::<Vec<_>>().join("; ")
    }

    /// An amplifier's carrier is wherever its drive generator is tuned.
    pub(super) fn nominal_carrier(&self) -> Option<Carrier> {
        let carrier = self.bench.carrier()?;
        let frequency_hz = self
            .bench
            .source("carrier")
            .map_or(carrier.frequency_hz, |drive| drive.frequency_hz);
        Some(Carrier {
            frequency_hz,
            ..carrier
        })
    }

    fn carrier_problem(&self, reason: String) -> Result<()> {
        self.report_problem(CARRIER, "carrier is steady".into(), reason)
    }

    /// Takes the carrier's level and frequency at the start of a stretch.
    pub(super) fn open_carrier(&self, analyzer: &str) -> Result<()> {
        let Some(nominal) = self.nominal_carrier().filter(|_| self.watches(CARRIER)) else {
            return Ok(());
        };
        if self.monitor().stretch.is_open {
            return Ok(());
        }
        let keying = match self.bench.source("carrier") {
            Ok(drive) if !drive.is_on => Keying::Off,
            Ok(drive) if drive.level_dbm < self.usual_drive_dbm()? - FAINT_DRIVE_DB => {
                Keying::Unknown
            }
            _ => self.bench.keying(),
        };
        let found = match keying {
            Keying::Off => None,
            _ => self.without_interferers(|| self.find_carrier(analyzer, nominal))?,
        };
        // An amplifier gives as little as its drive makes it give.
        let is_driven = self.bench.source("carrier").is_ok();
        let found = found
            .filter(|found| is_driven || found.track.dbm >= nominal.power_dbm - ABSENT_CARRIER_DB);
        self.monitor().stretch.is_open = true;
        match found {
            Some(found) => self.start_tracking(analyzer, found, nominal),
            None if keying == Keying::On => self.report_problem(
                CARRIER,
                "carrier is seen".into(),
                format!(
                    "the transmitter is keyed, but `{analyzer}` sees no carrier near {}: is the transmitter on, and the analyzer connected?",
                    Frequency(nominal.frequency_hz)
                ),
            ),
            None => Ok(()),
        }
    }

    /// The carrier may settle while it warms up, so this level is no reference. It only tells a
    /// transmitter that has turned its power down from a notch filter.
    pub(in crate::measure) fn note_carrier_before_wait(&self, seconds: f64) -> Result<()> {
        let is_due = seconds >= LOOK_INTERVAL_S
            && self.bench.keying() == Keying::On
            && self.bench.setup("analyzer").is_ok()
            && self.watches(CARRIER)
            && !self.is_forced_to_rest();
        let is_known =
            |stretch: &super::Stretch| stretch.is_open || stretch.before_wait_dbm.is_some();
        let nominal = self.nominal_carrier().filter(|_| is_due);
        if let Some(nominal) = nominal.filter(|_| !is_known(&self.monitor().stretch)) {
            let found = self.without_interferers(|| self.search_carrier("analyzer", nominal))?;
            self.monitor().stretch.before_wait_dbm = found.map(Found::highest_dbm);
        }
        Ok(())
    }

    /// The monitor will look at the carrier, so an analyzer that cannot take it is found before RF is on.
    pub(in crate::measure) fn check_analyzer_before_keying(&self) -> Result<()> {
        if self.watches(CARRIER) && self.bench.setup("analyzer").is_ok() {
            self.bench.check_carrier_fits("analyzer")?;
        }
        Ok(())
    }

    /// After a change of the set-up the carrier has no known level yet. A pause needs one, to see that
    /// the carrier goes and that it comes back as it was.
    pub(in crate::measure) fn note_carrier_before_pause(&self) -> Result<()> {
        if self.bench.keying() == Keying::On && self.bench.setup("analyzer").is_ok() {
            self.open_carrier("analyzer")?;
        }
        Ok(())
    }

    /// For a rest. A transmitter that does not obey `transmitter_off` is beyond its duty cycle.
    pub(in crate::measure) fn confirm_unkeyed(&self) -> Result<()> {
        let track = self.monitor().stretch.carrier;
        let has_other_source = self.bench.is_in_effect("reference_in");
        let Some(before) = track.filter(|_| self.watches(CARRIER) && !has_other_source) else {
            return Ok(());
        };
        let analyzer = self.monitor().stretch.analyzer.clone();
        let now = self.read_carrier(&analyzer, before.shape, before.hz, 0.0)?;
        if now.is_none_or(|now| now.dbm < before.dbm - COMPRESSION_DB) {
            return Ok(());
        }
        let error = Diagnostic::new(
            "RF IS STILL ON: the transmitter was unkeyed for a rest or a pause, and its carrier is still there",
        );
        Err(MeasureError::Refused(error.help(
            "switch it off by hand, and check the action `transmitter_off`",
        )))
    }

    fn usual_drive_dbm(&self) -> Result<f64> {
        let preset = self.bench.file.entry("carrier")?.level.map(|level| level.0);
        Ok(preset.map_or_else(|| self.bench.limits().highest_level("carrier"), Ok)?)
    }

    fn find_carrier(&self, analyzer: &str, nominal: Carrier) -> Result<Option<Found>> {
        let before_drive = self.monitor().before_drive_change;
        let before_change = self.monitor().stretch.before_change;
        // A tone at another level may have been modulated by the change, and is searched for anew.
        let tone = before_change.filter(|before| before.shape == Shape::Tone);
        if let Some(before) = before_drive.or(tone)
            && let Some(track) = self.read_carrier(analyzer, before.shape, before.free_hz, 0.0)?
            && track.is_near(before.free_hz)
            && (before_drive.is_some() || track.holds_level(before.dbm, REPEATED_DRIVE_DB))
        {
            return Ok(Some(Found {
                track,
                first_dbm: track.dbm,
            }));
        }
        self.search_carrier(analyzer, nominal)
    }

    fn start_tracking(
        &self,
        analyzer: &str,
        Found { track, first_dbm }: Found,
        nominal: Carrier,
    ) -> Result<()> {
        let drive = self.drive();
        let mut monitor = self.monitor();
        monitor.stretch.carrier = Some(track);
        monitor.stretch.analyzer = analyzer.to_owned();
        let earlier = monitor.references.get(&drive).copied();
        let is_repeated_drive = monitor.before_drive_change.is_some();
        let (is_altered, is_retuned) = (monitor.is_altered, monitor.is_retuned);
        let fell_from =
            |dbm: Option<f64>, db: f64| dbm.filter(|dbm| track.dbm < dbm - db).map(Level);
        let in_wait = fell_from(monitor.stretch.before_wait_dbm, ROW_TO_ROW_DB);
        let by_change = fell_from(
            monitor.stretch.before_change.map(|before| before.dbm),
            COMPRESSION_DB,
        );
        drop(monitor);

        let now = Level(track.dbm);
        if let Some(before) = in_wait {
            return self.carrier_problem(format!(
                "the carrier went from {before} to {now} during a wait: {DROPOUT}"
            ));
        }
        if let Some(before) = by_change.filter(|_| earlier.is_none()) {
            tracing::warn!(
                "the carrier went from {before} to {now} with a change of the set-up: if that change does not explain it, {DROPOUT}"
            );
        }
        if track.shape == Shape::Tone
            && !track.holds_level(first_dbm, CARRIER_LEVEL_DB)
            && track.dbm < first_dbm
        {
            return self.carrier_problem(format!(
                "the carrier went from {} to {now}: {DROPOUT}",
                Level(first_dbm)
            ));
        }
        match earlier {
            Some(dbm) if is_repeated_drive && !track.holds_level(dbm, REPEATED_DRIVE_DB) => {
                let reason = format!(
                    "the same drive gave {} at first, and {now} now: has the amplifier heated up, or shut down?",
                    Level(dbm)
                );
                return self.report_problem(CARRIER, "gain is steady".into(), reason);
            }
            Some(dbm) if !track.holds_level(dbm, CARRIER_LEVEL_DB) => {
                return self.carrier_problem(format!(
                    "the carrier was {}, and came back at {now}: {DROPOUT}",
                    Level(dbm)
                ));
            }
            Some(_) => return Ok(()),
            None => self.monitor().references.insert(drive.clone(), track.dbm),
        };
        self.run.log(Event::Monitor(Monitoring::Reference {
            drive,
            frequency_hz: track.hz,
            level_dbm: track.dbm,
        }))?;

        let expected_hz = nominal.frequency_hz;
        if (track.hz - expected_hz).abs()
            > CARRIER_OFFSET_PPM * 1e-6 * expected_hz + track.shape.reach_hz()
        {
            let reason = format!(
                "the carrier is at {}, not at {}",
                Frequency(track.hz),
                Frequency(expected_hz)
            );
            if is_retuned {
                let reason = format!("{reason}: has the transmitter taken its new channel?");
                return self.report_problem(CARRIER, "carrier is on its channel".into(), reason);
            }
            tracing::warn!("{reason} as the bench file says");
        }
        let is_loss_known = self.bench.file.loss_at(analyzer, track.hz).is_ok();
        if !is_altered && is_loss_known && !track.holds_level(nominal.power_dbm, RATED_POWER_DB) {
            tracing::warn!(
                "the carrier reads {}, not the transmitter's {}: check the transmitter, and that the path loss includes any notch filter",
                Level((track.dbm * 10.0).round() / 10.0),
                Level(nominal.power_dbm)
            );
        }
        Ok(())
    }

    pub(in crate::measure) fn sees_carrier(&self) -> bool {
        self.monitor().stretch.carrier.is_some()
    }

    pub(in crate::measure) fn is_carrier_modulated(&self) -> bool {
        self.monitor()
            .stretch
            .carrier
            .is_some_and(|track| track.shape != Shape::Tone)
    }

    /// The level that the carrier has to hold.
    pub(super) fn reference_dbm(&self, track: &Track) -> f64 {
        let drive = self.drive();
        self.monitor()
            .references
            .get(&drive)
            .copied()
            .unwrap_or(track.dbm)
    }

    /// Looks whether the carrier still has its level and its frequency.
    pub(in crate::measure) fn confirm_carrier(&self) -> Result<()> {
        let before = self.monitor().stretch.carrier;
        let (Some(before), Some(nominal)) = (
            before.filter(|_| self.watches(CARRIER)),
            self.nominal_carrier(),
        ) else {
            return Ok(());
        };
        let analyzer = &self.monitor().stretch.analyzer.clone();
        let reference = self.reference_dbm(&before);
        let holds = |track: &Track| track.holds_level(reference, CARRIER_LEVEL_DB);
        let is_loaded = !self.live_interferers().is_empty();
        let keep = |now: Track, free_hz: f64| {
            // An interferer in the next channel moves the centre of the power, and not the carrier.
            let is_channel = matches!(now.shape, Shape::Channel { .. });
            self.monitor().stretch.carrier = Some(Track {
                hz: if is_channel { free_hz } else { now.hz },
                free_hz,
                first_hz: before.first_hz,
                ..now
            });
            Ok(())
        };
        let trace = self.look_now(analyzer, &before.shape.setup(before.hz, 0.0))?;
        let first = trace.and_then(|trace| Track::in_trace(&trace, before.shape, before.hz));
        if let Some(now) = first.filter(|now| holds(now) && now.is_near(before.hz)) {
            return keep(now, if is_loaded { before.free_hz } else { now.hz });
        }

        // An interferer may compress or pull the carrier, which then comes back without it.
        let free = self.without_interferers(|| {
            match self.read_carrier(analyzer, before.shape, before.free_hz, 0.0)? {
                Some(track) if holds(&track) => Ok(Some(track)),
                _ => Ok(self
                    .search_carrier(analyzer, nominal)?
                    .map(|found| found.track)),
            }
        })?;
        let was = Level(reference);
        let free = match free {
            None => {
                return self
                    .carrier_problem(format!("the carrier was {was}, and is gone: {DROPOUT}"));
            }
            Some(free) if !holds(&free) => {
                return self.carrier_problem(format!(
                    "the carrier went from {was} to {}: {DROPOUT}",
                    Level(free.dbm)
                ));
            }
            Some(free) if !free.is_near(before.free_hz) && !free.is_near(before.hz) => {
                let jump = Frequency(free.hz - before.free_hz);
                return self.carrier_problem(format!("the carrier's frequency jumped by {jump}: is the transmitter's synthesizer locked?"));
            }
            Some(free) => free,
        };
        let loaded = match is_loaded {
            true => self.read_carrier(
                analyzer,
                free.shape,
                free.hz,
                CARRIER_OFFSET_PPM * 1e-6 * free.hz,
            )?,
            false => Some(free),
        };
        // The first look would have seen it where it is now, and at this level.
        let was_in_view =
            |now: &Track| (now.hz - before.hz).abs() < (HALF_SPAN_RBW - 1.0) * TONE_RBW_HZ;
        let first_dbm = first.map_or(f64::NEG_INFINITY, |first| first.dbm);
        if loaded.is_some_and(|now| {
            was_in_view(&now) && first_dbm < now.dbm - CARRIER_LEVEL_DB.max(now.scatter_db)
        }) {
            return self.carrier_problem(format!(
                "the carrier was {was}, and dropped for a moment: {DROPOUT}"
            ));
        }
        let is_on_interferer = |now: &Track| {
            self.live_interferers()
                .iter()
                .any(|(_, state)| (state.frequency_hz - now.hz).abs() < TONE_RBW_HZ / 3.0)
                && !now.is_near(free.hz)
        };
        match loaded.filter(|now| now.dbm >= reference - COMPRESSION_DB && !is_on_interferer(now)) {
            Some(now) => keep(now, free.hz),
            None if self.monitor().unconfirmed.as_ref().is_some_and(|unconfirmed| unconfirmed.has_narrow) => {
                self.carrier_problem(format!(
                    "the carrier falls by more than {} while the interferer is on: the transmitter locks to it, or protects itself",
                    Ratio(COMPRESSION_DB)
                ))
            }
            None => keep(free, free.hz),
        }
    }
}
