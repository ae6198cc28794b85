//! A row of a spectrogram that shows the carrier and the interferers confirms itself, at no cost.

use super::{
    CARRIER, Measurement, Result, Station,
    look::{bin_hz, highest_dbm},
    search::{Shape, Track},
};
use crate::{
    bench::Setup,
    data::{Trace, nearest_index},
    measure::tolerances::*,
    run::{Event, Monitoring},
    units::{Frequency, Level},
};

/// Two tones are told apart if they are this many RBW from each other.
const APART_RBW: f64 = 4.0;

fn resolution_hz(row: &Trace) -> f64 {
    row.rbw_hz.unwrap_or(0.0).max(bin_hz(row))
}

fn carrier_in(row: &Trace, track: &Track) -> f64 {
    if let Shape::Channel { width_hz } = track.shape
        && width_hz > resolution_hz(row)
        && let Ok(power) = row.channel_power(track.hz - width_hz, track.hz + width_hz)
    {
        return power.value;
    }
    let half = resolution_hz(row) / 2.0;
    highest_dbm(row, track.hz - half, track.hz + half)
}

impl Station {
    /// The interferers' frequencies in a row in which `swept` is at `hz`.
    fn interferers_in_row(&self, swept: &str, hz: f64) -> Vec<f64> {
        let interferers = self
            .live_interferers()
            .into_iter()
            .filter(|(role, _)| self.watches(role));
        interferers
            .map(|(role, state)| {
                if role == swept {
                    hz
                } else {
                    state.frequency_hz
                }
            })
            .collect()
    }

    pub(in crate::measure) fn kind_of_row(
        &self,
        analyzer: &str,
        setup: &Setup,
        swept: &str,
        hz: f64,
    ) -> Measurement {
        let carrier = self.nominal_carrier().map(|carrier| carrier.frequency_hz);
        let mut tones = self
            .interferers_in_row(swept, hz)
            .into_iter()
            .chain(carrier);
        let has_all = tones.all(|hz| (setup.start_hz..=setup.stop_hz).contains(&hz));
        if has_all && self.monitoring_analyzer(analyzer) == analyzer {
            Measurement::RowWithTones
        } else {
            Measurement::Wide
        }
    }

    /// Whether a row has the carrier at its level. It may read the carrier low, as with a narrow RBW.
    /// Then it has to agree with the last row that the monitor has looked at.
    pub(in crate::measure) fn shows_carrier(&self, row: &Trace) -> bool {
        let track = self.monitor().stretch.carrier;
        let last_dbm = self.monitor().stretch.row_dbm;
        track.is_some_and(|track| {
            let dbm = carrier_in(row, &track);
            (dbm - self.reference_dbm(&track)).abs() <= CARRIER_LEVEL_DB / 2.0
                || last_dbm.is_some_and(|last| (dbm - last).abs() <= CARRIER_LEVEL_DB / 4.0)
        })
    }

    /// Confirms a row of the kind `RowWithTones`, by a look if the row itself leaves a doubt.
    pub(in crate::measure) fn confirm_row(&self, row: &Trace, swept: &str, hz: f64) -> Result<()> {
        if self.monitor().unconfirmed.is_none() {
            return Ok(());
        }
        let track = self.monitor().stretch.carrier;
        let track = track.filter(|_| self.watches(CARRIER));
        let last_dbm = self.monitor().stretch.row_dbm;
        let reach_hz = resolution_hz(row);
        let carrier_dbm = track.map(|track| carrier_in(row, &track));
        let holds_carrier = track.is_none() || self.shows_carrier(row);
        let is_seen = |&hz: &f64| {
            let is_apart = track.is_none_or(|track| {
                (hz - track.hz).abs() > APART_RBW * reach_hz + track.shape.reach_hz()
            });
            let index = nearest_index(row.frequencies(), hz);
            let least = row.floor_dbm.unwrap_or(f64::INFINITY) + INTERFERER_CONTRAST_DB;
            let [low, high] = row.bin(index);
            let beside = [-1.0, 1.0].map(|side| row.level_at(hz + side * 3.0 * reach_hz).0.value);
            let dbm = highest_dbm(row, low, high);
            // On the carrier's skirt, the points on both sides would be high too.
            is_apart && dbm >= least && dbm >= beside[0].min(beside[1]) + INTERFERER_CONTRAST_DB
        };
        if holds_carrier && self.interferers_in_row(swept, hz).iter().all(is_seen) {
            let unconfirmed = self.monitor().unconfirmed.take();
            if unconfirmed.is_some_and(|unconfirmed| unconfirmed.is_journalled) {
                self.run.log(Event::Monitor(Monitoring::Confirmed))?;
            }
            if last_dbm.is_none() {
                self.monitor().stretch.row_dbm = carrier_dbm;
            }
            return Ok(());
        }
        // A carrier that is pulled or captured is still somewhere in the row.
        let peak_dbm = row.peak().value;
        let is_tone = track.is_some_and(|track| track.shape == Shape::Tone);
        if self.confirm()?.is_none()
            && is_tone
            && let Some(last) = last_dbm.filter(|last| peak_dbm < last - ROW_TO_ROW_DB)
        {
            let reason = format!(
                "the carrier fell from {} to {} in the row at f1 = {}: has the transmitter turned its power down for a moment?",
                Level(last),
                Level(peak_dbm),
                Frequency(hz)
            );
            return self.report_problem(CARRIER, "carrier is steady".into(), reason);
        }
        if carrier_dbm.is_some_and(|dbm| dbm >= peak_dbm - ROW_TO_ROW_DB || last_dbm.is_none()) {
            self.monitor().stretch.row_dbm = carrier_dbm;
        }
        Ok(())
    }

    /// To be called before a diagram, whose rows read the carrier in their own way.
    pub(in crate::measure) fn begin_rows(&self) -> Result<()> {
        self.confirm()?;
        self.monitor().stretch.row_dbm = None;
        Ok(())
    }
}
