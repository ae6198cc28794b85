//! All the simulated instruments and the RF between them, carrying out one command at a time.

mod commands;

use std::{
    collections::HashMap,
    hash::{Hash, Hasher},
    time::Duration,
};

use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::{
    Model, Place, Wiring,
    dialect::Key,
    faults::{Effect, Fault, Faults},
    instrument::{Capture, Instrument},
    radio::{Knob, Radio},
    rf::{Fixture, Relays, Rf},
    scpi::{Error, MessageUnit},
    tone::{Source, Tone},
};
use crate::units::{to_db, to_power};

/// A tone this far under the analyzer's noise, in dB, changes no reading.
const INAUDIBLE: f64 = 25.0;
/// A power sensor's own noise, in dBm.
const SENSOR_FLOOR_DBM: f64 = -70.0;
/// A sensor reads this many dB low for each GHz by which a tone is above the frequency that it is set to.
const SENSOR_SLOPE: f64 = 0.3;

#[derive(Default)]
pub struct Outcome {
    pub reply: Option<Vec<u8>>,
    /// The instrument does nothing further until this time.
    pub not_before: Option<Duration>,
    /// It answers at once all the same.
    pub hasty: bool,
}

impl From<String> for Outcome {
    fn from(reply: String) -> Self {
        Self {
            reply: Some(reply.into_bytes()),
            ..Outcome::default()
        }
    }
}

pub struct World {
    model: Model,
    rf: Rf,
    radio: Radio,
    switched: bool,
    instruments: Vec<Instrument>,
    /// How often each state of the bench has been swept since the analyzer was reset.
    visits: HashMap<u64, u64>,
    faults: Faults,
}

impl World {
    pub fn new(model: &Model, wiring: &Wiring) -> Self {
        let instruments = wiring
            .ports
            .iter()
            .map(|port| Instrument::new(port, model.analyzer.fft))
            .collect();
        Self {
            model: model.clone(),
            rf: Rf::new(model, wiring),
            radio: Radio::new(&model.transmitter),
            switched: wiring.switched,
            instruments,
            visits: HashMap::new(),
            faults: Faults::new(&model.faults),
        }
    }

    /// The fault that strikes a message, with whatever it does to the instrument done.
    pub fn strike(&mut self, port: usize, message: &str) -> Option<Fault> {
        let instrument = &mut self.instruments[port];
        let fault = self.faults.strike(&instrument.port.role, message)?;
        match fault.effect {
            Effect::PowerCycle => {
                *instrument = Instrument::new(&instrument.port, self.model.analyzer.fft)
            }
            Effect::Trip => instrument.set(Key::Tripped, 1.0),
            Effect::Unplug => instrument.is_unplugged = true,
            Effect::Sag(db) => self.rf.sag_db += db.0,
            Effect::Drift(hz) => self.rf.drift_hz += hz.0,
            _ => {}
        }
        Some(fault)
    }

    /// An error goes to the instrument's queue, and ends the message.
    pub fn execute(
        &mut self,
        port: usize,
        unit: &MessageUnit,
        now: Duration,
    ) -> Result<Outcome, Error> {
        self.instruments[port].advance(now);
        self.radio.set_keyed(self.is_keyed(), now);
        let outcome = match self.instruments[port].look_up(&unit.header) {
            Ok(op) if unit.is_query => self.query(port, op, &unit.argument, now),
            Ok(op) => self.command(port, op, &unit.argument, now),
            Err(unknown) => self.control(port, &unit.text).unwrap_or(Err(unknown)),
        };
        self.radio.set_keyed(self.is_keyed(), now);
        outcome.inspect_err(|&error| self.instruments[port].report(error))
    }

    /// `None` if the command is none of the radio's.
    fn control(&mut self, port: usize, command: &str) -> Option<Result<Outcome, Error>> {
        let mut controls = self.instruments[port].port.controls.iter();
        let (control, value) =
            controls.find_map(|control| Some((control, control.value_in(command)?)))?;
        let outcome = match control.knob {
            Knob::Frequency => self
                .radio
                .channel(value, &control.unit)
                .map(|hz| self.rf.tune(hz)),
            Knob::Power => self
                .radio
                .power_level(value, &control.unit)
                .map(|dbm| self.rf.set_power(dbm)),
            Knob::Other => Ok(()),
        };
        Some(outcome.map(|()| Outcome::default()))
    }

    fn is_keyed(&self) -> bool {
        let is_driving = |instrument: &Instrument| {
            instrument.port.place == Place::Carrier && instrument.output_dbm().is_some()
        };
        if self.rf.has_exciter() {
            self.relays().transmitter
        } else {
            self.instruments.iter().any(is_driving)
        }
    }

    fn relays(&self) -> Relays {
        let boxes = || {
            self.instruments
                .iter()
                .filter(|instrument| instrument.port.place == Place::Relays)
        };
        let closed = |key: Key| boxes().any(|relays| relays.is_on(key));
        let fixtures = [
            (Key::Probe, Fixture::Probe),
            (Key::Short, Fixture::Short),
            (Key::Open, Fixture::Open),
        ];
        Relays {
            transmitter: !self.switched || closed(Key::Transmitter),
            pad: closed(Key::Pad),
            reference: closed(Key::ReferenceSource),
            fixture: fixtures
                .into_iter()
                .find(|(key, _)| closed(*key))
                .map(|(_, fixture)| fixture),
        }
    }

    fn sources(&mut self) -> Vec<Source> {
        let source = |instrument: &mut Instrument| {
            let (hz, dbm) = (
                instrument.true_hz(instrument.get(Key::Frequency)),
                instrument.output_dbm()?,
            );
            let path_loss = instrument.port.path_loss.nearest(hz);
            let (plays, rate_hz) = (
                instrument.is_on(Key::Playing) && instrument.is_on(Key::Modulation),
                instrument.get(Key::SampleRate),
            );
            let (signal, error_db) = plays
                .then(|| instrument.waveforms.signal(rate_hz))
                .flatten()
                .unzip();
            let tone = Tone::new(hz, dbm + error_db.unwrap_or(0.0) - path_loss);
            Some(Source {
                place: instrument.port.place,
                tone,
                path_loss,
                signal,
            })
        };
        self.instruments.iter_mut().filter_map(source).collect()
    }

    /// Takes a command that ends in a block of data.
    pub fn store(&mut self, port: usize, command: &str, data: &[u8]) {
        let instrument = &mut self.instruments[port];
        for unit in super::scpi::units(command) {
            let outcome = match instrument.look_up(&unit.header) {
                Ok(super::dialect::Op::StoreWaveform) => {
                    instrument.waveforms.store(&unit.argument, data)
                }
                _ => Err(super::scpi::UNDEFINED_HEADER),
            };
            outcome.unwrap_or_else(|error| instrument.report(error));
        }
    }

    /// A power meter's reading, as a capture of one point.
    fn capture_power(&mut self, port: usize, end: Duration) -> Capture {
        self.rf.ageing = self.radio.ageing_at(end);
        let (sources, relays, meter) = (self.sources(), self.relays(), &self.instruments[port]);
        let tones = self.rf.received(
            &sources,
            relays,
            &meter.port.path_loss,
            SENSOR_FLOOR_DBM - INAUDIBLE,
        );
        let as_sensed = |tone: &Tone| {
            to_power(tone.dbm - SENSOR_SLOPE * (tone.hz - meter.get(Key::Frequency)) / 1e9)
        };
        let power = tones.iter().map(as_sensed).sum::<f64>() + to_power(SENSOR_FLOOR_DBM);
        Capture {
            levels: vec![to_db(power) + meter.reading_error_db()],
            overload: false,
        }
    }

    /// The whole sweep shows the transmitter as it is at the `end` of it.
    fn capture(&mut self, port: usize, end: Duration) -> Capture {
        if self.instruments[port].port.place == Place::PowerMeter {
            return self.capture_power(port, end);
        }
        self.rf.ageing = self.radio.ageing_at(end);
        let (sources, relays) = (self.sources(), self.relays());
        let (analyzer, model) = (&self.instruments[port], &self.model.analyzer);
        let sweep = analyzer.sweep();
        let spectrum = self.rf.spectrum(
            &sources,
            relays,
            &analyzer.port.path_loss,
            sweep.input_loss(),
            sweep.noise_dbm(model) - INAUDIBLE,
        );

        // The noise follows from the state of the bench and not from what came before, so a
        // sweep gives the same data in any dialect, over any link, and after an interruption.
        let mut state = Mixer(self.model.seed);
        (relays.transmitter, relays.pad, relays.reference).hash(&mut state);
        let tones = sources
            .iter()
            .flat_map(|source| [source.tone.hz, source.tone.dbm]);
        tones
            .chain([sweep.start, sweep.stop])
            .for_each(|value| state.write_u64(value.to_bits()));
        let visit = self.visits.entry(state.finish()).or_default();
        *visit += 1;
        state.write_u64(*visit);
        let levels = sweep.trace(
            &spectrum,
            model,
            &mut Xoshiro256PlusPlus::seed_from_u64(state.finish()),
        );
        let clip = analyzer.port.dialect.quirks.clips_above_reference;
        let top = clip.map_or(f64::INFINITY, |db| analyzer.get(Key::Reference) + db);
        let error_db = analyzer.reading_error_db();
        Capture {
            levels: levels
                .into_iter()
                .map(|dbm| (dbm + error_db).min(top))
                .collect(),
            overload: sweep.overloads(&spectrum, model),
        }
    }
}

/// FNV-1a, which unlike the standard hasher is the same in every version of Rust.
struct Mixer(u64);

impl Hasher for Mixer {
    fn write(&mut self, bytes: &[u8]) {
        self.0 = bytes
            .iter()
            .fold(self.0 ^ 0xcbf2_9ce4_8422_2325, |hash, &byte| {
                (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3)
            });
    }

    fn finish(&self) -> u64 {
        self.0
    }
}
