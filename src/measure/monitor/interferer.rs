//! Confirms that an interferer reaches the analyzer: a tone at its frequency goes when it is
//! switched off.

use super::{
    Result, Station,
    look::{HALF_SPAN_RBW, bin_hz, centroid_hz, highest_dbm, window},
    search::Shape,
};
use crate::{
    bench::{SourceState, standard_bandwidth},
    data::Trace,
    measure::tolerances::*,
    units::{Frequency, Level, to_db},
};

const CABLE_OFF: &str = "has its generator tripped, or a cable come off?";
const USUAL_RBW_HZ: f64 = 3e3;
/// The interferer is looked for in an RBW of at most this share of its distance from the carrier.
const RBW_OVER_OFFSET: f64 = 0.1;
/// The longest sweep that is spent on a weak interferer, in seconds.
const LONGEST_SWEEP_S: f64 = 2.0;
/// How far a generator's reference may drift once it has been measured, in ppm.
const REFERENCE_DRIFT_PPM: f64 = 2.0;
/// A product may be as strong as the interferer itself, but not this much stronger, in dB.
const RIVALS_DB: f64 = 10.0;
/// This near to the carrier, it is quicker to move an interferer than to search for it.
const ON_CARRIER_HZ: f64 = 100.0;
/// An interferer that cannot be seen where it is, is moved this far from the carrier.
const CLEAR_PPM: f64 = 300.0;
const CLEAR_HZ: f64 = 100e3;
/// And then by this share of the carrier's frequency, beyond its phase noise.
const BEYOND_NOISE_SHARE: f64 = 0.01;

/// A modulated interferer is read in this share of its width.
const INNER_SHARE: f64 = 0.8;

/// The generator's setting, and what the analyzer saw of it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Seen {
    set_hz: f64,
    set_dbm: f64,
    pub hz: f64,
    dbm: f64,
    rbw_hz: f64,
    /// How far it dropped when the generator was switched off.
    contrast_db: f64,
    /// How far `hz` may be off.
    pub resolution_hz: f64,
}

impl Seen {
    /// Where the analyzer will see the generator when it is set to another frequency.
    pub fn predict(&self, set_hz: f64) -> f64 {
        set_hz * self.hz / self.set_hz
    }
}

/// In the present stretch.
#[derive(Clone, Copy)]
pub(super) enum Status {
    Seen(Seen),
    /// It was not seen at first with this frequency and level. It may only have been too weak.
    Unseen(f64, f64),
}

/// In the whole run.
#[derive(Clone, Copy, Default)]
pub(super) struct History {
    pub last_seen: Option<Seen>,
    highest_dbm: Option<f64>,
}

impl History {
    pub fn note_use(&mut self, dbm: f64) {
        self.highest_dbm = Some(self.highest_dbm.map_or(dbm, |highest| highest.max(dbm)));
    }
}

/// The narrowest usual RBW in which this span takes no longer than `seconds`.
fn quickest_rbw(half_span_hz: f64, seconds: f64) -> f64 {
    standard_bandwidth((2.5 * 2.0 * half_span_hz / seconds).sqrt().max(30.0))
}

impl Station {
    fn history(&self, role: &str) -> History {
        self.monitor()
            .interferers
            .get(role)
            .copied()
            .unwrap_or_default()
    }

    /// For an interferer whose modulation changes: what was seen of it no longer holds.
    pub(in crate::measure) fn forget_interferer(&self, role: &str) {
        let mut monitor = self.monitor();
        monitor.interferers.remove(role);
        monitor.stretch.interferers.remove(role);
    }

    /// The whole power where a modulated interferer is.
    fn look_at_band(&self, analyzer: &str, hz: f64, width_hz: f64) -> Result<Option<f64>> {
        let trace = self.look(analyzer, &Shape::Channel { width_hz }.setup(hz, 0.0))?;
        // Its edges may touch the carrier's.
        let power = trace.and_then(|trace| {
            trace
                .channel_power(
                    hz - INNER_SHARE * width_hz / 2.0,
                    hz + INNER_SHARE * width_hz / 2.0,
                )
                .ok()
        });
        Ok(power.map(|power| power.value - to_db(INNER_SHARE)))
    }

    fn search_band(&self, analyzer: &str, role: &str, width_hz: f64) -> Result<Option<Seen>> {
        let state = self.bench.source(role)?;
        let hz = state.frequency_hz;
        let Some(dbm) = self
            .look_at_band(analyzer, hz, width_hz)?
            .filter(|&dbm| dbm >= self.least_credible_dbm(state.level_dbm))
        else {
            return Ok(None);
        };
        let off_dbm = self.without(&[role], || self.look_at_band(analyzer, hz, width_hz))?;
        let contrast_db = dbm - off_dbm.unwrap_or(dbm);
        let seen = Seen {
            set_hz: hz,
            set_dbm: state.level_dbm,
            hz,
            dbm,
            rbw_hz: width_hz,
            contrast_db,
            resolution_hz: width_hz / 10.0,
        };
        Ok((contrast_db >= INTERFERER_CONTRAST_DB).then_some(seen))
    }

    /// The level of an interferer where it was seen, with no search.
    fn look_again(&self, analyzer: &str, role: &str, seen: Seen) -> Result<Option<f64>> {
        if let Some(playback) = self.bench.playback(role) {
            return self.look_at_band(analyzer, seen.hz, playback.occupied_hz);
        }
        let trace = self.look(
            analyzer,
            &window(seen.hz, HALF_SPAN_RBW * seen.rbw_hz, seen.rbw_hz),
        )?;
        Ok(trace.map(|trace| highest_dbm(&trace, seen.hz - seen.rbw_hz, seen.hz + seen.rbw_hz)))
    }

    /// The carrier's frequency, and how far it reaches to each side.
    fn carrier_zone(&self) -> Option<(f64, f64)> {
        self.monitor()
            .stretch
            .carrier
            .map(|track| (track.hz, track.shape.reach_hz()))
    }

    /// The tops of the peaks that stand clear of the noise and of the carrier.
    fn peaks_beside_carrier(&self, trace: &Trace) -> Vec<usize> {
        let rbw = trace.rbw_hz.unwrap_or(USUAL_RBW_HZ);
        let zone = self.carrier_zone();
        let is_peak = |&index: &usize| {
            let (hz, point) = (trace.frequencies()[index], trace.point(index));
            let is_carrier = zone.is_some_and(|(carrier, reach)| {
                (hz - carrier).abs() < reach + 3.0 * rbw + bin_hz(trace)
            });
            !point.doubt.upper_bound
                && !is_carrier
                && point.value + 1e-3 >= highest_dbm(trace, hz - rbw, hz + rbw)
        };
        (0..trace.levels().len()).filter(is_peak).collect()
    }

    /// One sweep with the interferer on and, if that has a peak, one with it off.
    fn search_once(
        &self,
        analyzer: &str,
        role: &str,
        [center_hz, half_span_hz, rbw_hz]: [f64; 3],
    ) -> Result<Option<Seen>> {
        let setup = window(center_hz, half_span_hz.max(HALF_SPAN_RBW * rbw_hz), rbw_hz);
        let Some(on) = self.look(analyzer, &setup)? else {
            return Ok(None);
        };
        let state = self.bench.source(role)?;
        let least_dbm = self.least_credible_dbm(state.level_dbm);
        let mut peaks = self.peaks_beside_carrier(&on);
        peaks.retain(|&index| on.point(index).value >= least_dbm);
        if peaks.is_empty() {
            return Ok(None);
        }
        let Some(off) = self.without(&[role], || self.look(analyzer, &setup))? else {
            return Ok(None);
        };
        let seen = |&index: &usize| {
            let (hz, dbm) = (centroid_hz(&on, index), on.point(index).value);
            Seen {
                set_hz: state.frequency_hz,
                set_dbm: state.level_dbm,
                hz,
                dbm,
                rbw_hz,
                contrast_db: dbm - highest_dbm(&off, hz - rbw_hz, hz + rbw_hz),
                resolution_hz: bin_hz(&on) / 2.0,
            }
        };
        let mut gone: Vec<Seen> = peaks.iter().map(seen).collect();
        gone.retain(|peak| peak.contrast_db >= INTERFERER_CONTRAST_DB);
        let strongest = gone
            .iter()
            .map(|peak| peak.dbm)
            .fold(f64::NEG_INFINITY, f64::max);
        gone.retain(|peak| peak.dbm >= strongest - RIVALS_DB);
        // The generator shares its reference with the analyzer, or else seems as far off as the carrier.
        let carriers = self.carrier_zone().zip(self.nominal_carrier());
        let like_carrier = carriers.map_or(center_hz, |((hz, _), nominal)| {
            state.frequency_hz * hz / nominal.frequency_hz
        });
        let distance = |peak: &Seen| {
            (peak.hz - center_hz)
                .abs()
                .min((peak.hz - like_carrier).abs())
        };
        Ok(gone
            .into_iter()
            .min_by(|a, b| distance(a).total_cmp(&distance(b))))
    }

    /// A notch filter that lowers the carrier may lower the interferer as much.
    fn least_credible_dbm(&self, set_dbm: f64) -> f64 {
        let track = self.monitor().stretch.carrier;
        track
            .zip(self.nominal_carrier())
            .map_or(f64::NEG_INFINITY, |(track, nominal)| {
                set_dbm - ABSENT_INTERFERER_DB - (nominal.power_dbm - track.dbm).max(0.0)
            })
    }

    /// Looks for the interferer as it is set: quickly first, and with `is_thorough` then slowly.
    fn search_interferer(
        &self,
        analyzer: &str,
        role: &str,
        is_thorough: bool,
    ) -> Result<Option<Seen>> {
        if let Some(playback) = self.bench.playback(role) {
            return self.search_band(analyzer, role, playback.occupied_hz);
        }
        let set_hz = self.bench.source(role)?.frequency_hz;
        let known = self.history(role).last_seen;
        let near = known.map(|seen| {
            (
                seen.predict(set_hz),
                REFERENCE_DRIFT_PPM * 1e-6 * set_hz + seen.resolution_hz,
            )
        });
        let wide = (set_hz, REFERENCE_PPM * 1e-6 * set_hz);
        let longest_s = self.longest_sweep_s().min(LONGEST_SWEEP_S);
        let carriers = self
            .carrier_zone()
            .map(|(hz, _)| hz)
            .into_iter()
            .chain(self.nominal_carrier().map(|nominal| nominal.frequency_hz));
        let offset_hz = carriers
            .map(|hz| (set_hz - hz).abs())
            .fold(f64::INFINITY, f64::min);
        if offset_hz < ON_CARRIER_HZ {
            return Ok(None);
        }
        let usual_rbw = standard_bandwidth(RBW_OVER_OFFSET * offset_hz / 3.0).min(USUAL_RBW_HZ);
        let quick = |(center, half): (f64, f64)| {
            [center, half, usual_rbw.max(quickest_rbw(half, longest_s))]
        };
        let slow =
            |(center, half): (f64, f64)| [center, half, quickest_rbw(half.max(1e3), longest_s)];
        let mut searches: Vec<[f64; 3]> = near.into_iter().chain([wide]).map(quick).collect();
        searches.extend(is_thorough.then(|| slow(near.unwrap_or(wide))));
        searches.dedup();
        for search in searches {
            if let Some(seen) = self.search_once(analyzer, role, search)? {
                self.monitor()
                    .interferers
                    .entry(role.to_owned())
                    .or_default()
                    .last_seen = Some(seen);
                return Ok(Some(seen));
            }
        }
        Ok(None)
    }

    /// For an interferer that is too weak, or hidden by the carrier, a spur or a filter. It is moved
    /// to where it was last seen, and then beside the carrier at the highest level that it has had.
    fn search_elsewhere(
        &self,
        analyzer: &str,
        role: &str,
        state: SourceState,
    ) -> Result<Option<Seen>> {
        let history = self.history(role);
        let highest_dbm = history.highest_dbm.unwrap_or(state.level_dbm);
        let carrier_hz = self.nominal_carrier().map(|nominal| nominal.frequency_hz);
        let beside_carrier = carrier_hz.map_or(state.frequency_hz, |hz| {
            let reach_hz = self.carrier_zone().map_or(0.0, |(_, reach)| reach);
            let own_hz = self
                .bench
                .playback(role)
                .map_or(0.0, |playback| playback.occupied_hz);
            let offset = 2.0 * reach_hz + own_hz + (CLEAR_PPM * 1e-6 * hz).max(CLEAR_HZ);
            (hz + offset.copysign(state.frequency_hz - hz)).round()
        });
        let beyond_noise = carrier_hz.map(|hz| (hz * (1.0 + BEYOND_NOISE_SHARE)).round());
        let places = history
            .last_seen
            .map(|seen| (seen.set_hz, seen.set_dbm))
            .into_iter()
            .chain([(beside_carrier, highest_dbm)])
            .chain(beyond_noise.map(|hz| (hz, highest_dbm)));
        for (hz, dbm) in places.filter(|&place| place != (state.frequency_hz, state.level_dbm)) {
            if !self.bench.can_move_source(role, hz, dbm) {
                continue;
            }
            self.bench.move_source(role, hz, dbm)?;
            let seen = self.search_interferer(analyzer, role, Some(hz) == beyond_noise);
            self.bench
                .move_source(role, state.frequency_hz, state.level_dbm)?;
            if let Some(seen) = seen? {
                return Ok(Some(seen));
            }
        }
        Ok(None)
    }

    /// Looks at an interferer before the first measurement of the stretch that it is on for.
    pub(super) fn open_interferer(&self, analyzer: &str, role: &str) -> Result<()> {
        if !self.watches(role) || self.monitor().stretch.interferers.contains_key(role) {
            return Ok(());
        }
        let state = self.bench.source(role)?;
        let seen = self.search_interferer(analyzer, role, false)?;
        let status = seen.map_or(
            Status::Unseen(state.frequency_hz, state.level_dbm),
            Status::Seen,
        );
        self.monitor()
            .stretch
            .interferers
            .insert(role.to_owned(), status);
        Ok(())
    }

    pub(super) fn confirm_interferer(&self, analyzer: &str, role: &str) -> Result<()> {
        if !self.watches(role) {
            return Ok(());
        }
        let problem = |check: &str, reason: String| {
            self.report_problem(role, format!("{role} is {check}"), reason)
        };
        let state = self.bench.source(role)?;
        let at = Frequency(state.frequency_hz);
        if !state.is_on {
            return problem(
                "steady",
                format!("`{role}` went off before the monitor could confirm the last readings"),
            );
        }
        let status = self.monitor().stretch.interferers.get(role).copied();
        let before = match status {
            Some(Status::Seen(seen)) if seen.set_hz == state.frequency_hz => Some(seen),
            _ => None,
        };
        // A higher level may be compressed in the amplifier, so it need not read higher.
        let least_dbm = before
            .map(|seen| seen.dbm + (state.level_dbm - seen.set_dbm).min(0.0) - INTERFERER_LEVEL_DB);
        // It must still stand clear of whatever was there without it.
        let known = before
            .zip(least_dbm)
            .filter(|(seen, least)| *least > seen.dbm - seen.contrast_db + RIVALS_DB);
        if let Some((seen, least)) = known
            && self
                .look_again(analyzer, role, seen)?
                .is_some_and(|dbm| dbm >= least)
        {
            return Ok(());
        }
        let mut now = self.search_interferer(analyzer, role, known.is_none())?;
        if let Some((seen, least)) =
            known.filter(|(_, least)| now.is_none_or(|now| now.dbm < *least))
        {
            let expected = Level(least + INTERFERER_LEVEL_DB);
            let found = now.map_or("is gone".into(), |now| format!("reads {}", Level(now.dbm)));
            let at = Frequency(seen.set_hz);
            return problem(
                "steady",
                format!("the interferer at {at} should read {expected}, and {found}: {CABLE_OFF}"),
            );
        }
        let was_unseen = matches!(status, Some(Status::Unseen(hz, dbm)) if (hz, dbm) == (state.frequency_hz, state.level_dbm));
        // With this contrast it could not have been missed by chance, nor in the quick search.
        let is_plain = |now: Seen| {
            now.rbw_hz == USUAL_RBW_HZ && now.contrast_db > 2.0 * INTERFERER_CONTRAST_DB
        };
        if was_unseen && now.is_some_and(is_plain) {
            return problem(
                "steady",
                format!("the interferer at {at} was not there for the first readings: {CABLE_OFF}"),
            );
        }
        if now.is_none() {
            now = self.search_elsewhere(analyzer, role, state)?;
        }
        let Some(seen) = now else {
            return problem(
                "seen",
                format!(
                    "`{analyzer}` does not see the interferer at {at}: is its generator connected? \
                     If it is, too little of it comes back from the transmitter: raise its level, \
                     or take attenuation out of the analyzer's path"
                ),
            );
        };
        self.monitor()
            .stretch
            .interferers
            .insert(role.to_owned(), Status::Seen(seen));
        Ok(())
    }
}
