//! The loss from a generator's connector to an analyzer's or a power meter's.
//!
//! The transmitter is off the bench for this, so the monitor has nothing to watch. Instead, the
//! generator's tone has to stand clear of what is read without it.

use super::{
    MeasureError, Result, Station, monitor::Change, tolerances::REFERENCE_PPM, window::Window,
};
use crate::{
    bench::{Keying, Setup, standard_bandwidth},
    diagnostic::Diagnostic,
    instruments::Class,
    run::{Event, Reading},
    units::{Doubt, Quantity, Unit},
};

/// A tone this far over the background is read within 0.05 dB, in dB.
const CLEAR_DB: f64 = 20.0;
/// Every analyzer has a reference level this high, in dBm.
const HIGHEST_REFERENCE_DBM: f64 = 20.0;
const POINTS: usize = 201;
/// The search for the tone is this many RBW to each side, at most.
const SEARCH_RBW: f64 = 4.0;
const LEAST_RBW_HZ: f64 = 3e3;

impl Station {
    /// The generator gives `level_dbm` at its connector, or as much as the limits allow. It is left off.
    pub fn measure_loss(
        &self,
        [generator, receiver]: [&str; 2],
        frequencies: &[f64],
        level_dbm: f64,
    ) -> Result<Vec<Quantity>> {
        let file = &self.bench.file;
        file.entry_of(generator, Class::Generator)?;
        if self.bench.keying() == Keying::On || !self.bench.live_sources().is_empty() {
            let error =
                Diagnostic::new("a loss is measured with the transmitter and every generator off");
            return Err(MeasureError::Refused(error.help("switch them off first")));
        }
        for &hz in frequencies {
            super::readings::check_place(receiver, hz, None)?;
            file.loss_at(generator, hz)
                .and(file.loss_at(receiver, hz))?;
        }
        self.start_stretch(Change::SetUp)?;
        let before = self.bench.source(generator)?;
        let losses = self.sweep_loss([generator, receiver], frequencies, level_dbm);
        self.bench.switch(generator, false)?;
        if before.level_is_set {
            self.bench.set_frequency(generator, before.frequency_hz)?;
            self.bench.set_level(generator, before.level_dbm)?;
        } else {
            self.bench.forget_level(generator)?;
        }
        losses
    }

    fn sweep_loss(
        &self,
        [generator, receiver]: [&str; 2],
        frequencies: &[f64],
        level_dbm: f64,
    ) -> Result<Vec<Quantity>> {
        let (bench, file) = (&self.bench, &self.bench.file);
        let highest_dbm = bench.highest_level(generator)?;
        let progress = self
            .operator
            .progress(&format!("{generator} to {receiver}"), frequencies.len());
        let mut losses = Vec::new();
        for &hz in frequencies {
            let path_db = file.loss_at(generator, hz)?;
            // Behind an amplifier, the far end of the path gets no more than that level either.
            let at_port_dbm = (level_dbm - path_db.max(0.0)).min(highest_dbm);
            bench.set_frequency(generator, hz)?;
            bench.set_level(generator, (at_port_dbm * 100.0).floor() / 100.0)?;
            let sent_dbm = bench.connector_level(generator)?;
            let most_dbm = sent_dbm - path_db.min(0.0);
            let background = self.read_unwatched(receiver, hz, most_dbm)?;
            bench.switch(generator, true)?;
            let tone = self.read_unwatched(receiver, hz, most_dbm)?;
            bench.switch(generator, false)?;
            let doubt = Doubt {
                lower_bound: tone.value < background.value + CLEAR_DB,
                upper_bound: false,
                suspect: tone.doubt.suspect,
            };
            let received_dbm = tone.value - file.loss_at(receiver, hz)?;
            let loss_db = ((sent_dbm - received_dbm) * 1e3).round() / 1e3;
            losses.push(Quantity::new(loss_db, Unit::Db).with_doubt(doubt));
            progress.advance();
        }
        Ok(losses)
    }

    /// `most_dbm` is the most that can reach the receiver's connector.
    fn read_unwatched(&self, role: &str, hz: f64, most_dbm: f64) -> Result<Quantity> {
        let reading = match self.recall_reading(role, hz, None)? {
            Some(reading) => reading,
            None if self.bench.kind_of(role)? == Class::PowerMeter => self.read_meter(role, hz)?,
            None => self.read_generator_tone(role, hz, most_dbm)?,
        };
        self.run.log(Event::Reading(reading.clone()))?;
        Ok(reading.level)
    }

    fn read_generator_tone(&self, role: &str, hz: f64, most_dbm: f64) -> Result<Reading> {
        let least_search_hz = REFERENCE_PPM * 1e-6 * hz;
        let rbw_hz = standard_bandwidth(least_search_hz / SEARCH_RBW).max(LEAST_RBW_HZ);
        let window = Window {
            role,
            hz,
            search_hz: SEARCH_RBW * rbw_hz,
            rbw_hz,
        };
        let half_span_hz = 2.0 * window.search_hz;
        let reference_dbm = most_dbm.ceil().min(HIGHEST_REFERENCE_DBM);
        let setup = Setup {
            start_hz: (hz - half_span_hz).round().max(0.0),
            stop_hz: (hz + half_span_hz).round(),
            points: POINTS,
            rbw_hz: Some(rbw_hz),
            vbw_hz: Some(rbw_hz / 10.0),
            reference_level_dbm: Some(reference_dbm + self.bench.input_loss(role)?),
            needs_path_loss: false,
            ..Setup::initial(None)
        };
        let mut found = window.find_in(self.sweep_unwatched(role, &setup, true)?)?;
        found.refine(true);
        self.conclude_reading(&window, found, super::window::Aim::Search)
    }
}
