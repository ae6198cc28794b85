//! All the simulated instruments and the RF between them, carrying out one command at a time.

use std::{
    collections::HashMap,
    hash::{Hash, Hasher},
    time::Duration,
};

use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::{
    Model, Place, Wiring,
    dialect::{Class, Key, Op, Word},
    faults::{Effect, Fault, Faults},
    instrument::{Capture, Instrument, scientific},
    radio::{Knob, Radio},
    rf::{Relays, Rf, Source, Tone},
    scpi::{self, Error, MessageUnit},
};
use crate::{
    link::block,
    units::{Time, linspace},
};

/// A tone this far under the analyzer's noise, in dB, changes no reading.
const INAUDIBLE: f64 = 25.0;
const GENERATOR_SETTLING: Duration = Duration::from_micros(900);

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

    fn command(
        &mut self,
        port: usize,
        op: Op,
        argument: &str,
        now: Duration,
    ) -> Result<Outcome, Error> {
        let instrument = &mut self.instruments[port];
        match (op, argument) {
            (Op::Number { .. } | Op::Switch(..) | Op::Words(..), "") => {
                return Err(scpi::MISSING_PARAMETER);
            }
            (
                Op::Number {
                    key,
                    unit,
                    range: [min, max],
                    ..
                },
                _,
            ) => {
                let value = scpi::number(argument, unit)?;
                if !(min..=max).contains(&value) {
                    return Err(scpi::OUT_OF_RANGE);
                }
                instrument.set(key, value);
                if instrument.port.dialect.class == Class::Generator {
                    instrument.busy_until = now + GENERATOR_SETTLING;
                }
            }
            (Op::Switch(key, _), _) => instrument.set(key, scpi::boolean(argument)?.into()),
            (Op::Words(key, words), _) => {
                let argument = argument.replace(' ', "");
                let word = words
                    .iter()
                    .find(|(keyword, _)| scpi::is_keyword(keyword, &argument));
                instrument.set_word(key, *word.ok_or(scpi::ILLEGAL_VALUE)?);
            }
            (Op::Reset, "") => {
                instrument.reset();
                if instrument.port.place == Place::Analyzer {
                    self.visits.clear();
                }
            }
            (Op::ClearStatus, "") => instrument.errors.clear(),
            (Op::Wait, "") => {
                return Ok(Outcome {
                    not_before: Some(instrument.busy_until),
                    ..Outcome::default()
                });
            }
            (Op::Accept | Op::Complete, "") => {}
            (Op::Abort, "") => (instrument.sweeping, instrument.busy_until) = (None, now),
            (Op::Initiate, "") => {
                let sweep = instrument.sweep();
                instrument.busy_until =
                    now + Time(sweep.seconds * f64::from(sweep.averages)).duration();
                let end = instrument.busy_until;
                self.instruments[port].sweeping = Some(self.capture(port, end));
            }
            (
                Op::Reset
                | Op::ClearStatus
                | Op::Wait
                | Op::Accept
                | Op::Complete
                | Op::Abort
                | Op::Initiate,
                _,
            ) => {
                return Err(scpi::EXTRA_PARAMETER);
            }
            _ => return Err(scpi::UNDEFINED_HEADER),
        }
        Ok(Outcome::default())
    }

    fn query(
        &mut self,
        port: usize,
        op: Op,
        argument: &str,
        now: Duration,
    ) -> Result<Outcome, Error> {
        match op {
            Op::Trace(name) if argument.eq_ignore_ascii_case(name) => return self.trace(port, now),
            Op::TraceFrequencies if argument.eq_ignore_ascii_case("TRACE1") => {
                let sweep = self.instruments[port].sweep();
                return Ok(encode(
                    &self.instruments[port],
                    &linspace(sweep.start, sweep.stop, sweep.points),
                ));
            }
            Op::Trace(_) | Op::TraceFrequencies => return Err(scpi::ILLEGAL_VALUE),
            Op::Number {
                range: [min, _], ..
            } if scpi::is_keyword("MINimum", argument) => {
                return Ok(self.instruments[port].format(min).into());
            }
            Op::Number {
                range: [_, max], ..
            } if scpi::is_keyword("MAXimum", argument) => {
                return Ok(self.instruments[port].format(max).into());
            }
            _ if !argument.is_empty() => return Err(scpi::EXTRA_PARAMETER),
            _ => {}
        }
        let instrument = &mut self.instruments[port];
        let dialect = instrument.port.dialect;
        let no_error = || {
            format!(
                "{}0,\"No error\"",
                if dialect.scientific { "+" } else { "" }
            )
        };
        let entry = |Error(code, text)| format!("{code},\"{text}\"");
        let reply = match op {
            Op::Number {
                key, unit: None, ..
            } => instrument.get(key).to_string(),
            Op::Number {
                key: Key::Frequency,
                ..
            } if dialect.quirks.replies_in_megahertz => {
                format!("{}MHz", instrument.get(Key::Frequency) / 1e6)
            }
            Op::Number { key, .. } => instrument.format(instrument.get(key)),
            Op::Switch(key, _) => u8::from(instrument.is_on(key)).to_string(),
            Op::Words(key, _) => instrument
                .word(key)
                .map(|(keyword, _)| scpi::short_form(keyword))
                .unwrap_or_default(),
            Op::Identify => format!("{},SIMULATED-{},rimlab-sim", dialect.identity, port + 1),
            Op::Tripped => u8::from(instrument.is_on(Key::Tripped)).to_string(),
            Op::Complete => {
                return Ok(Outcome {
                    reply: Some(b"1".into()),
                    not_before: Some(instrument.busy_until),
                    hasty: dialect.quirks.hasty_completion,
                });
            }
            Op::EventStatus => instrument
                .errors
                .iter()
                .fold(0, |bits, error| bits | if error.0 > -200 { 32 } else { 16 })
                .to_string(),
            Op::NextError => instrument.errors.pop_front().map_or_else(no_error, entry),
            Op::AllErrors if instrument.errors.is_empty() => no_error(),
            Op::AllErrors => instrument
                .errors
                .drain(..)
                .map(entry)
                .collect::<Vec<_>>()
                .join(","),
            Op::Answer(reply) => reply.to_owned(),
            Op::Overload(bit) => (bit
                * u32::from(
                    instrument
                        .shown
                        .as_ref()
                        .is_some_and(|shown| shown.overload),
                ))
            .to_string(),
            _ => return Err(scpi::UNDEFINED_HEADER),
        };
        Ok(reply.into())
    }

    fn trace(&mut self, port: usize, now: Duration) -> Result<Outcome, Error> {
        if self.instruments[port].is_on(Key::Continuous) && now >= self.instruments[port].busy_until
        {
            self.instruments[port].shown = Some(self.capture(port, now));
        }
        let instrument = &self.instruments[port];
        Ok(encode(
            instrument,
            &instrument.shown.as_ref().ok_or(scpi::STALE_DATA)?.levels,
        ))
    }

    fn relays(&self) -> Relays {
        let boxes = || {
            self.instruments
                .iter()
                .filter(|instrument| instrument.port.place == Place::Relays)
        };
        let closed = |key: Key| boxes().any(|relays| relays.is_on(key));
        Relays {
            transmitter: !self.switched || closed(Key::Transmitter),
            pad: closed(Key::Pad),
            reference: closed(Key::ReferenceSource),
        }
    }

    /// The whole sweep shows the transmitter as it is at the `end` of it.
    fn capture(&mut self, port: usize, end: Duration) -> Capture {
        self.rf.ageing = self.radio.ageing_at(end);
        let sources = self.instruments.iter().filter_map(|instrument| {
            let hz = instrument.get(Key::Frequency);
            let path_loss = instrument.port.path_loss.nearest(hz);
            Some(Source {
                place: instrument.port.place,
                tone: Tone::new(hz, instrument.output_dbm()? - path_loss),
                path_loss,
            })
        });
        let (sources, relays): (Vec<Source>, Relays) = (sources.collect(), self.relays());
        let (analyzer, model) = (&self.instruments[port], &self.model.analyzer);
        let sweep = analyzer.sweep();
        let spectrum = self.rf.spectrum(
            &sources,
            relays,
            &analyzer.port.path_loss,
            sweep.attenuation,
            sweep.noise_dbm(model) - INAUDIBLE,
        );

        // The noise follows from the state of the bench and not from what came before, so a
        // sweep gives the same data in any dialect, over any link, and after an interruption.
        let mut state = Mixer(self.model.seed);
        relays.hash(&mut state);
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
        Capture {
            levels,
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

fn encode(instrument: &Instrument, values: &[f64]) -> Outcome {
    let big_endian = instrument.meaning(Key::ByteOrder) == Some(Word::BigEndian);
    let (values, quirks) = (values.iter().copied(), &instrument.port.dialect.quirks);
    let bytes: Vec<u8> = match instrument.meaning(Key::Format) {
        Some(Word::Real32) if big_endian => values
            .flat_map(|value| (value as f32).to_be_bytes())
            .collect(),
        Some(Word::Real32) => values
            .flat_map(|value| (value as f32).to_le_bytes())
            .collect(),
        Some(Word::Real64) if big_endian => values.flat_map(f64::to_be_bytes).collect(),
        Some(Word::Real64) => values.flat_map(f64::to_le_bytes).collect(),
        _ => {
            let text = values
                .map(|value| scientific(value, 9))
                .collect::<Vec<_>>()
                .join(",")
                + if quirks.trailing_comma { "," } else { "" };
            if !quirks.nine_digit_blocks {
                return text.into();
            }
            text.into_bytes()
        }
    };
    let nine_digits = || [format!("#9{:09}", bytes.len()).as_bytes(), &bytes].concat();
    Outcome {
        reply: Some(if quirks.nine_digit_blocks {
            nine_digits()
        } else {
            block::encode(&bytes)
        }),
        ..Outcome::default()
    }
}
