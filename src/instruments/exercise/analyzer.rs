//! The steps for an analyzer: each setting by itself, and then whole traces.

use std::time::Duration;

use super::{Exercise, Finding, Tried, differs, not_tested, ok, try_optional};
use crate::{
    data::AverageType,
    instruments::{
        Analyzer, Detector, Problem, Result, Session, Settings,
        family::{AnalyzerCommands, Ranged, Setting},
        reply,
    },
    units::{Level, Time, Unit},
};

const SPAN_HZ: f64 = 1e6;
/// Enough for a carrier that should have been off, in dB.
const ATTENUATION_DB: f64 = 30.0;
/// Above this, in dBm, something is transmitting.
const QUIET_DBM: f64 = -30.0;
/// A sweep that is timed takes about this many seconds, and a shorter one than the least tells nothing.
const TIMED_SWEEP_S: f64 = 0.5;
const LEAST_TIMED_S: f64 = 0.2;
/// A completion that comes after this share of the stated time has waited for the sweep.
const WAITED_SHARE: f64 = 0.8;

fn set_and_read(session: &mut Session, setting: &Setting, value: f64) -> Result<f64> {
    session.set(setting, &setting.with_number(value, 3))?;
    session.read(setting)
}

fn is_near(actual: f64, asked: f64) -> bool {
    (actual - asked).abs() <= 0.01 * asked.abs() + 1e-6
}

/// It has to take the `usual` value. The `ends` of its range are only compared.
fn try_range(
    session: &mut Session,
    setting: &Setting,
    unit: Option<Unit>,
    usual: f64,
    ends: &[f64],
) -> Tried {
    let show = |value: f64| unit.map_or_else(|| value.to_string(), |unit| unit.format(value));
    let mut remarks = Vec::new();
    for &end in ends {
        match set_and_read(session, setting, end) {
            Ok(actual) if is_near(actual, end) => {}
            Ok(actual) => remarks.push(format!("{} becomes {}", show(end), show(actual))),
            Err(error) if matches!(error.problem, Problem::Reported(_)) => {
                remarks.push(format!("{} is refused", show(end)))
            }
            Err(error) => return Err(error),
        }
    }
    let actual = set_and_read(session, setting, usual)?;
    if !is_near(actual, usual) {
        Ok((
            Finding::Failed,
            format!("{} reads back as {}", show(usual), show(actual)),
        ))
    } else if remarks.is_empty() {
        ok(ends
            .iter()
            .map(|&end| show(end))
            .collect::<Vec<_>>()
            .join(" to "))
    } else {
        differs(remarks.join("; "))
    }
}

fn try_frequency(session: &mut Session, setting: &Setting, hz: f64) -> Tried {
    match set_and_read(session, setting, hz)? {
        actual if (actual - hz).abs() <= 1.0 => ok(Unit::Hz.format(hz)),
        actual => Ok((
            Finding::Failed,
            format!(
                "{} reads back as {}",
                Unit::Hz.format(hz),
                Unit::Hz.format(actual)
            ),
        )),
    }
}

impl Exercise {
    pub fn try_analyzer(&mut self, analyzer: &mut Analyzer) {
        let Some(commands) = self.family.analyzer.clone() else {
            return;
        };
        self.try_common(&mut analyzer.session);
        let center_hz = self.conditions.frequency_hz.round().max(SPAN_HZ);
        let usual = Settings {
            start_hz: center_hz - SPAN_HZ / 2.0,
            stop_hz: center_hz + SPAN_HZ / 2.0,
            points: commands.points.at_least(1001),
            rbw_hz: 30e3,
            vbw_hz: 30e3,
            detector: Detector::Peak,
            averages: 1,
            average_type: AverageType::Log,
            attenuation_db: ATTENUATION_DB,
            reference_level_dbm: -10.0,
            preamplifier: false,
            max_hold: 1,
            sweep_time_s: None,
        };
        let first = self.steps.len();
        self.try_settings(&mut analyzer.session, &commands, &usual);
        if self.steps[first..]
            .iter()
            .any(|step| step.finding == Finding::Failed)
        {
            self.step(analyzer, "trace", |_| {
                not_tested("it takes the settings that have failed")
            });
            return;
        }
        let slow = self.try_timing(analyzer, &commands, usual);
        if self
            .steps
            .last()
            .is_some_and(|step| step.failed_message.is_some())
        {
            self.step(analyzer, "trace", |_| {
                not_tested("it needs the sweep that has failed")
            });
            return;
        }
        let mut peak_dbm = f64::INFINITY;
        let has_trace = self.step(analyzer, "trace", |analyzer| {
            let trace = analyzer.sweep(usual, &|| ())?;
            peak_dbm = trace.peak().value;
            ok(format!(
                "{} points, the highest {}",
                trace.levels().len(),
                Level(peak_dbm.round())
            ))
        });
        if has_trace {
            self.try_traces(analyzer, &commands, usual, slow, peak_dbm < QUIET_DBM);
        }
    }

    fn try_settings(
        &mut self,
        session: &mut Session,
        commands: &AnalyzerCommands,
        usual: &Settings,
    ) {
        let center_hz = (usual.start_hz + usual.stop_hz) / 2.0;
        let frequencies = [
            ("span", &commands.span, 2.0 * SPAN_HZ),
            ("center", &commands.center, center_hz.max(2.0 * SPAN_HZ)),
            ("start", &commands.start, usual.start_hz),
            ("stop", &commands.stop, usual.stop_hz),
        ];
        for (key, setting, hz) in frequencies {
            self.step(session, key, |session| try_frequency(session, setting, hz));
        }
        let whole = |range: &Ranged| [range.min, range.max];
        let ranges = [
            (
                "rbw",
                &commands.rbw,
                Unit::Hz,
                usual.rbw_hz,
                whole(&commands.rbw),
            ),
            (
                "vbw",
                &commands.vbw,
                Unit::Hz,
                usual.vbw_hz,
                whole(&commands.vbw),
            ),
            // The mixer is never left without attenuation.
            (
                "attenuation",
                &commands.attenuation,
                Unit::Db,
                ATTENUATION_DB,
                [20.0, commands.attenuation.max],
            ),
            (
                "reference_level",
                &commands.reference_level,
                Unit::Dbm,
                usual.reference_level_dbm,
                whole(&commands.reference_level),
            ),
        ];
        for (key, range, unit, usual, ends) in ranges {
            self.step(session, key, |session| {
                try_range(
                    session,
                    &range.command,
                    Some(unit),
                    range.nearest(usual),
                    &ends,
                )
            });
        }
        if let Some(setting) = &commands.points.command {
            let ends =
                [commands.points.least().max(2), commands.points.most()].map(|count| count as f64);
            self.step(session, "points", |session| {
                try_range(session, setting, None, usual.points as f64, &ends)
            });
        }
        let [overload, timing] = [&commands.overload, &commands.timing]
            .map(|status| status.as_ref().map(|status| &status.query));
        let latched = commands
            .overload
            .as_ref()
            .and_then(|status| status.latched.as_ref());
        let queries = [
            ("sweep_time", commands.sweep_time.as_ref()),
            ("sweep_duration", commands.sweep_duration.as_ref()),
            ("overload", overload),
            ("overload.latched", latched),
            ("timing", timing),
        ];
        for (key, query) in queries {
            if let Some(query) = query {
                self.step(session, key, |session| try_optional(session, query));
            }
        }
    }

    /// Returns the settings of a sweep that is slow enough to be timed.
    fn try_timing(
        &mut self,
        analyzer: &mut Analyzer,
        commands: &AnalyzerCommands,
        usual: Settings,
    ) -> Settings {
        let mut slow = Settings {
            rbw_hz: 3e3,
            vbw_hz: 1e3,
            ..usual
        };
        if commands.set_sweep_time.is_some() {
            let timed = Settings {
                sweep_time_s: Some(TIMED_SWEEP_S),
                ..usual
            };
            if self.step(analyzer, "set_sweep_time", |analyzer| {
                analyzer
                    .apply(timed)
                    .and_then(|(_, seconds)| ok(Time(seconds)))
            }) {
                slow = timed;
            }
        }
        let takes_real_time = self.takes_real_time;
        self.step(analyzer, "sweep_end", |analyzer| {
            time_sweep(analyzer, commands, slow, takes_real_time)
        });
        slow
    }

    fn try_traces(
        &mut self,
        analyzer: &mut Analyzer,
        commands: &AnalyzerCommands,
        usual: Settings,
        slow: Settings,
        is_quiet: bool,
    ) {
        let sweep = |analyzer: &mut Analyzer, settings: Settings| {
            analyzer.sweep(settings, &|| ()).map(drop)
        };
        if let Some(query) = &commands.trace_frequencies {
            self.step(analyzer, "trace_frequencies", |analyzer| {
                try_optional(&mut analyzer.session, query)
            });
        }
        self.step(analyzer, "span", |analyzer| {
            sweep(
                analyzer,
                Settings {
                    start_hz: usual.stop_hz,
                    ..usual
                },
            )
            .and_then(|()| ok("zero span"))
        });
        for detector in [Detector::Sample, Detector::Rms, Detector::NegativePeak] {
            if commands.detector.words.contains_key(&detector) {
                let average_type = if detector == Detector::Rms {
                    AverageType::Power
                } else {
                    AverageType::Log
                };
                let settings = Settings {
                    detector,
                    average_type,
                    ..usual
                };
                self.step(analyzer, "detector", |analyzer| {
                    sweep(analyzer, settings).and_then(|()| ok(format!("{detector:?}")))
                });
            }
        }
        if commands.preamplifier.is_some() {
            self.step(analyzer, "preamplifier", |analyzer| {
                if !is_quiet {
                    return not_tested("there is a signal at the input");
                }
                match analyzer.apply(Settings {
                    preamplifier: true,
                    ..usual
                }) {
                    Err(error) if matches!(error.problem, Problem::Reported(_)) => {
                        not_tested("it is refused; it is an option on most models")
                    }
                    outcome => outcome
                        .and(analyzer.apply(usual))
                        .and_then(|_| ok("on, and off again")),
                }
            });
        }
        let takes_real_time = self.takes_real_time;
        if commands.averaging.is_some() {
            self.step(analyzer, "averaging", |analyzer| {
                time_sweep(
                    analyzer,
                    commands,
                    Settings {
                        averages: 3,
                        ..slow
                    },
                    takes_real_time,
                )
            });
            self.step(analyzer, "averaging", |analyzer| {
                sweep(
                    analyzer,
                    Settings {
                        max_hold: 2,
                        ..usual
                    },
                )
                .and_then(|()| ok("max hold"))
            });
        }
        // It is left with its own sweep time.
        let _ = analyzer.apply(usual);
    }
}

/// Whether the instrument says that it has finished only when it has.
fn time_sweep(
    analyzer: &mut Analyzer,
    commands: &AnalyzerCommands,
    settings: Settings,
    takes_real_time: bool,
) -> Tried {
    let (_, stated_s) = analyzer.apply(settings)?;
    let session = &mut analyzer.session;
    let (clock, allowance) = (
        session.context.clock.clone(),
        Time(2.0 * stated_s + 1.0).duration(),
    );
    let began = clock.now();
    session.write(&commands.trigger)?;
    match &commands.sweep_end {
        Some(end) => session.poll(&end.query, allowance, |reply| {
            Ok(reply::number(reply)? as u32 & end.done != 0)
        })?,
        None => session.complete(allowance)?,
    }
    let taken = clock.now().saturating_sub(began);
    let times = format!(
        "done after {:.2} s, for {stated_s:.2} s of sweeping",
        taken.as_secs_f64()
    );
    let is_stated = commands.sweep_time.is_some() && !commands.sweep_time_lags
        || settings.sweep_time_s.is_some();
    if taken.as_secs_f64() >= WAITED_SHARE * stated_s && stated_s >= LEAST_TIMED_S {
        return ok(times);
    }
    // A sweep that never began is done at once too.
    if let Some(entry) = session.drain_errors()?.first() {
        return Err(session.error(
            Some(&commands.trigger),
            Problem::Reported(entry.to_string()),
        ));
    }
    if !takes_real_time {
        return not_tested("it does not take real time");
    } else if stated_s < LEAST_TIMED_S || !is_stated {
        return not_tested(format!(
            "{times}; its true sweep time is too short or unknown"
        ));
    }
    let _ = clock.wait(
        allowance.min(Duration::from_secs(5)),
        &session.context.cancel,
    );
    if commands.wait_out_sweep {
        differs(format!("{times}; `wait_out_sweep` covers that"))
    } else {
        Ok((
            Finding::Failed,
            format!("{times}, so old traces would be read: add `wait_out_sweep: true`"),
        ))
    }
}
