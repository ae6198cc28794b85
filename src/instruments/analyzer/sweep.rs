//! Takes traces: averaged or held here where the instrument cannot, and stitched where it has too few points.

use std::time::Duration;

use super::{Analyzer, Detector, Settings, staging::Staged};
use crate::{
    data::{AverageType, Trace},
    instruments::{
        Problem, Result,
        family::{Encoding, TraceMode},
        reply,
    },
    units::{Doubt, Time, linspace, to_db, to_power},
};

/// A value outside this range, in dBm, comes from a wrong byte order or an unswept trace.
const PLAUSIBLE: std::ops::RangeInclusive<f64> = -300.0..=60.0;

/// A completion query that takes as long as a sweep of at least this many seconds has waited for it.
const TELLING_SWEEP_S: f64 = 0.25;
/// An analyzer that answers its polls is alive, so it gets this long for a sweep, beyond the usual.
const POLLING_TIMEOUT: Duration = Duration::from_secs(60);

type Meanwhile<'a> = &'a dyn Fn();

impl Analyzer {
    /// The sweeps that together give at least the points asked for. Neighbours share an end.
    fn segments(&self, asked: Settings) -> Vec<Settings> {
        let points = self.commands.points.most();
        if asked.points <= points || asked.start_hz == asked.stop_hz {
            return vec![asked];
        }
        let widest =
            ((asked.stop_hz - asked.start_hz) / self.commands.least_span.max(10.0)) as usize;
        let count = (asked.points - 1).div_ceil(points - 1).min(widest.max(1));
        let edges = linspace(asked.start_hz, asked.stop_hz, count + 1);
        edges
            .windows(2)
            .map(|edge| Settings {
                start_hz: edge[0],
                stop_hz: edge[1],
                points,
                sweep_time_s: asked.sweep_time_s.map(|seconds| seconds / count as f64),
                ..asked
            })
            .collect()
    }

    /// The settings of the whole trace as they read back, and the instrument's time for it in seconds.
    pub fn apply(&mut self, asked: Settings) -> Result<(Settings, f64)> {
        let segments = self.segments(asked);
        let mut actual = self.apply_segment(segments[0])?;
        if segments.len() > 1 {
            (actual.stop_hz, actual.points) =
                (asked.stop_hz, segments.len() * (actual.points - 1) + 1);
            let note = format!(
                "a trace has {} points, stitched from {} sweeps",
                actual.points,
                segments.len()
            );
            if self.warned.insert(note.clone()) {
                tracing::info!("{}: {note}", self.session.role);
            }
        }
        Ok((
            actual,
            self.sweep_time() * f64::from(actual.sweeps()) * segments.len() as f64,
        ))
    }

    /// The instrument's time for a trace, in seconds. The settings are applied unless it is known.
    pub fn seconds_for(&mut self, asked: Settings) -> Result<f64> {
        match self.predict(asked) {
            Some(known) => Ok(known.sweep_seconds * f64::from(known.actual.sweeps())),
            None => Ok(self.apply(asked)?.1),
        }
    }

    /// The first sweep goes query by query, and shows which of them the instrument answers.
    pub(super) fn joins_trigger(&self) -> bool {
        self.has_swept
            && self.session.joins()
            && !self.commands.wait_out_sweep
            && self.commands.sweep_end.is_none()
    }

    fn sweep_time(&self) -> f64 {
        self.applied.map_or(0.0, |applied| applied.sweep_seconds)
    }

    /// Sweeps with `asked`, waits for the end, and reads the trace. `meanwhile` is called once the
    /// last sweep has ended, and where possible while its trace is on the way.
    pub fn sweep(&mut self, asked: Settings, meanwhile: Meanwhile) -> Result<Trace> {
        let (mut frequencies, mut levels, mut overload, mut last) =
            (Vec::new(), Vec::new(), false, asked);
        let segments = self.segments(asked);
        for (index, &segment) in segments.iter().enumerate() {
            let staged;
            (last, staged) = match self.stage(segment) {
                Some(staged) => staged,
                None => (self.apply_segment(segment)?, Staged::default()),
            };
            let is_last = index + 1 == segments.len();
            let swept = self.combined(&last, &staged, if is_last { meanwhile } else { &|| () });
            if swept.is_err() && !staged.commands.is_empty() {
                self.forget();
            }
            let (part, overloaded) = swept?;
            let axis = self.frequencies(&last)?;
            let shared = usize::from(!frequencies.is_empty() && self.centred_bins != Some(true));
            frequencies.extend(axis.into_iter().skip(shared));
            levels.extend(part.into_iter().skip(shared).map(|level| level as f32));
            overload |= overloaded;
        }
        let trace = Trace::new(frequencies, levels);
        let mut trace =
            trace.map_err(|error| self.session.error(None, Problem::Trace(error.to_string())))?;
        (trace.rbw_hz, trace.overload) = (Some(last.rbw_hz), overload);
        // A video filter averages about 0.3 × RBW / VBW independent values.
        trace.set_averaging(
            f64::from(last.averages) * (0.3 * last.rbw_hz / last.vbw_hz + 0.01).max(1.0),
        );
        let bin = (last.stop_hz - last.start_hz) / last.points as f64;
        trace.undersampled = last.detector != Detector::Peak && bin > last.rbw_hz / 2.0;
        // Noise reads 2.5 dB low once its logarithm is averaged, by traces or by the video filter.
        let is_log_averaged = last.average_type == AverageType::Log
            && (last.averages > 1 || last.vbw_hz < last.rbw_hz);
        trace.power_doubt = Doubt {
            upper_bound: last.detector == Detector::Peak || last.max_hold > 1,
            lower_bound: is_log_averaged || last.detector == Detector::NegativePeak,
            suspect: false,
        };
        let warning = "its points are more than half an RBW apart and the detector is not `peak`, so tones may read low";
        if trace.undersampled && self.warned.insert(warning.into()) {
            tracing::warn!("{}: {warning}", self.session.role);
        }
        Ok(trace)
    }

    /// One trace: the mean or the maximum of its sweeps.
    fn combined(
        &mut self,
        settings: &Settings,
        staged: &Staged,
        meanwhile: Meanwhile,
    ) -> Result<(Vec<f64>, bool)> {
        let sweeps = settings.sweeps();
        if self.combines(settings) || sweeps == 1 {
            return self.acquire(settings, sweeps, staged, meanwhile);
        }
        let holds = settings.trace_mode() == TraceMode::MaxHold;
        let adds_powers = !holds && settings.average_type == AverageType::Power;
        let mut totals = vec![if holds { f64::NAN } else { 0.0 }; settings.points];
        let mut overload = false;
        for sweep in 1..=sweeps {
            let meanwhile = if sweep == sweeps { meanwhile } else { &|| () };
            let (levels, overloaded) = self.acquire(settings, 1, staged, meanwhile)?;
            for (total, dbm) in totals.iter_mut().zip(levels) {
                let value = if adds_powers { to_power(dbm) } else { dbm };
                *total = if holds {
                    total.max(value)
                } else {
                    *total + value / f64::from(sweeps)
                };
            }
            overload |= overloaded;
        }
        if adds_powers {
            totals = totals.into_iter().map(to_db).collect();
        }
        Ok((totals, overload))
    }

    /// Waits for the sweeps that were triggered at the time `triggered`.
    fn await_sweeps(&mut self, triggered: Duration, sweeps: u32) -> Result<()> {
        let commands = self.commands.clone();
        let allowance = self.time_for(sweeps, 2.0);
        if let Some(end) = &commands.sweep_end {
            let is_done = |reply: &str| Ok(reply::number(reply)? as u32 & end.done != 0);
            return self
                .session
                .poll(&end.query, allowance + POLLING_TIMEOUT, is_done);
        }
        self.session.complete(allowance)?;
        let context = &self.session.context;
        let taken_s = context.clock.now().saturating_sub(triggered).as_secs_f64();
        let stated_s = self.sweep_time() * f64::from(sweeps);
        self.completion_waits |= stated_s >= TELLING_SWEEP_S && taken_s >= 0.9 * stated_s;
        if !commands.wait_out_sweep || self.completion_waits {
            return Ok(());
        }
        let waited = context
            .clock
            .wait_until(triggered + self.time_for(sweeps, 1.2), &context.cancel);
        waited.map_err(|error| self.session.error(Some(&commands.trigger), error))
    }

    /// Retrace and processing come on top of the stated sweep time.
    fn time_for(&self, sweeps: u32, factor: f64) -> Duration {
        Time((factor * self.sweep_time() + 0.05) * f64::from(sweeps)).duration()
    }

    /// One trigger, which starts this many sweeps. Returns the levels, and whether they are overloaded.
    fn acquire(
        &mut self,
        settings: &Settings,
        sweeps: u32,
        staged: &Staged,
        meanwhile: Meanwhile,
    ) -> Result<(Vec<f64>, bool)> {
        let points = settings.points;
        let commands = self.commands.clone();
        let status = commands.overload.as_ref();
        let latch = status.and_then(|status| status.latched.as_deref());
        let timing = commands.timing.as_ref().map(|status| &*status.query);
        let mut start: Vec<&str> = latch.map(|_| "*CLS").into_iter().collect();
        start.extend(staged.commands.iter().map(String::as_str));
        start.push(&commands.trigger);
        let allowance = self.time_for(sweeps, 2.0);
        let transfer = self.session.transfer_time(
            points
                * if commands.encoding == Encoding::Text {
                    20
                } else {
                    8
                },
        );
        let joins = self.joins_trigger();
        let triggered = self.session.context.clock.now();
        if joins {
            let mut queries = vec![latch, status.map(|status| &*status.query), timing];
            queries.extend(staged.queries.iter().map(|query| Some(query.as_str())));
            self.session.write_and_queue(&start, &queries, allowance)?;
        } else {
            self.session.write_all(&start)?;
        }
        self.await_sweeps(triggered, sweeps)?;
        let outcome = |this: &mut Self| {
            let overload = this.read_overload()?;
            this.session.check_errors(&commands.trigger)?;
            this.read_back(staged, settings).map(|()| overload)
        };
        let overload = joins.then(|| outcome(self)).transpose()?;
        if joins {
            // The trace has a message to itself: not every gateway finds the end of a block that follows other replies.
            self.session
                .queue_queries(&[Some(&commands.trace)], transfer)?;
            meanwhile();
        }
        let levels = self.session.ask_bytes(&commands.trace, transfer, |reply| {
            let levels = reply::values(reply, commands.encoding)?;
            if levels.len() != points {
                return Err(Problem::Trace(format!(
                    "it has {} points, not {points}",
                    levels.len()
                )));
            }
            match levels
                .iter()
                .find(|level| !level.is_nan() && !PLAUSIBLE.contains(level))
            {
                Some(level) => Err(Problem::Trace(format!(
                    "it holds {level:e}, which cannot be a level in dBm"
                ))),
                None => Ok(levels),
            }
        })?;
        let overload = overload.map_or_else(|| outcome(self).inspect(|_| meanwhile()), Ok)?;
        self.has_swept = true;
        let top = commands
            .clips_above_reference
            .map(|db| settings.reference_level_dbm + db);
        let is_clipped = top.is_some_and(|top| levels.iter().any(|&level| level >= top));
        Ok((levels, overload || is_clipped))
    }

    fn read_overload(&mut self) -> Result<bool> {
        let Some(status) = &self.commands.overload else {
            return Ok(false);
        };
        // The latch has what passed during the sweep, but not what has been so since before it.
        let latched = self
            .session
            .optional_number(status.latched.as_deref())?
            .unwrap_or(0.0) as u32;
        let bits = latched | self.session.read_status(status)?;
        let timing = self.commands.timing.as_ref();
        let timing_bits = self
            .session
            .optional_number(timing.map(|timing| &*timing.query))?
            .unwrap_or(0.0) as u32;
        let is_uncalibrated = bits & status.uncalibrated != 0
            || timing.is_some_and(|timing| timing_bits & timing.uncalibrated != 0);
        if is_uncalibrated && self.warned.insert("uncalibrated".into()) {
            tracing::warn!(
                "{}: it flags its sweep as uncalibrated, which counts like an overload",
                self.session.role
            );
        }
        if bits & status.tripped != 0 {
            let trouble = "its input has been cut off to protect it: lower the level, then reset the protection on the instrument";
            return Err(self.session.error(None, Problem::Tripped(trouble)));
        }
        Ok(bits & status.overload != 0 || is_uncalibrated)
    }

    /// The instrument's own frequencies are too coarse as 32-bit numbers, so they only tell
    /// which of the two conventions it follows, once a sweep is wide enough to show that.
    fn frequencies(&mut self, settings: &Settings) -> Result<Vec<f64>> {
        let half_bin = (settings.stop_hz - settings.start_hz) / settings.points as f64 / 2.0;
        let commands = self.commands.clone();
        if let (None, Some(query), true) = (
            self.centred_bins,
            &commands.trace_frequencies,
            half_bin > settings.stop_hz * 1e-6,
        ) {
            let reply = self.session.ask_optional(query)?;
            let first = reply.and_then(|reply| {
                reply::values(&reply, commands.encoding)
                    .ok()?
                    .first()
                    .copied()
            });
            self.centred_bins = Some(
                first.is_some_and(|hz| (hz - settings.start_hz - half_bin).abs() < half_bin / 2.0),
            );
        }
        let inset = if self.centred_bins == Some(true) {
            half_bin
        } else {
            0.0
        };
        Ok(linspace(
            settings.start_hz + inset,
            settings.stop_hz - inset,
            settings.points,
        ))
    }
}
