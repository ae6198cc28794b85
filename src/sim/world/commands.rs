//! What each command does to a simulated instrument, and what each query answers.

use std::time::Duration;

use super::{Outcome, World};
use crate::{
    link::block,
    sim::{
        Place,
        dialect::{Class, Completion, Key, Op, Word},
        front_panel::LeftOver,
        instrument::{Instrument, scientific},
        scpi::{self, Error},
    },
    units::{Time, Unit, linspace, to_power},
};

const GENERATOR_SETTLING: Duration = Duration::from_micros(900);
const POWER_READING: Duration = Duration::from_millis(50);
/// An analyzer whose alignment is due stops for this long, at the trigger with this number.
const ALIGNMENT: Duration = Duration::from_secs(25);
const ALIGNING_TRIGGER: u32 = 5;
/// HP's codes for an unknown command, and for any other that it cannot carry out.
const HP_UNKNOWN: u32 = 112;
const HP_REFUSED: u32 = 200;

impl Outcome {
    /// A reply that does not wait. A client that asks again finds the time passed.
    fn at_once(reply: impl ToString, busy_until: Duration) -> Self {
        Self {
            not_before: Some(busy_until),
            hasty: true,
            ..reply.to_string().into()
        }
    }
}

fn set_number(
    instrument: &mut Instrument,
    key: Key,
    unit: Option<Unit>,
    [min, max]: [f64; 2],
    argument: &str,
) -> Result<(), Error> {
    let quirks = &instrument.port.dialect.quirks;
    if key == Key::SweepTime && argument.eq_ignore_ascii_case("AUTO") {
        instrument.set(Key::SweepTimeAuto, 1.0);
        return Ok(());
    }
    let mut value = scpi::number(argument, unit)?;
    if quirks.takes_bare_megahertz
        && unit == Some(Unit::Hz)
        && !argument.ends_with(char::is_alphabetic)
    {
        value *= 1e6;
    }
    if quirks.clamps {
        value = value.clamp(min, max);
    }
    let is_listed =
        key != Key::Points || quirks.points.is_empty() || quirks.points.contains(&(value as usize));
    if !(min..=max).contains(&value) || !is_listed {
        return Err(scpi::OUT_OF_RANGE);
    }
    instrument.set(key, value);
    Ok(())
}

/// As `935.200 000 00MHz`.
fn grouped_megahertz(hz: f64) -> String {
    let digits = format!("{:.8}", hz / 1e6);
    let (rest, last) = digits.split_at(digits.len() - 2);
    let (first, middle) = rest.split_at(rest.len() - 3);
    format!("{first} {middle} {last}MHz")
}

impl World {
    pub(super) fn command(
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
                    key, unit, range, ..
                },
                _,
            ) => {
                set_number(instrument, key, unit, range, argument)?;
                if instrument.port.dialect.class == Class::Generator {
                    instrument.busy_until = now + GENERATOR_SETTLING;
                }
            }
            (Op::Switch(Key::UserCorrection, _), _)
                if instrument.was_left(LeftOver::LockedCorrection) =>
            {
                return Err(scpi::SETTINGS_CONFLICT);
            }
            (Op::Set(key, value), "") => instrument.set(key, value),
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
            (Op::ClearStatus, "") => instrument.status.clear(),
            (Op::Wait, "") => {
                return Ok(Outcome {
                    not_before: Some(instrument.busy_until),
                    ..Outcome::default()
                });
            }
            (Op::SelectWaveform, _) => instrument.waveforms.select(argument)?,
            (Op::Accept, "") => {}
            (Op::Complete, "") => instrument.status.completes_at = Some(instrument.busy_until),
            (Op::Abort, "") => (instrument.sweeping, instrument.busy_until) = (None, now),
            (Op::Initiate, "") => self.initiate(port, now)?,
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

    fn initiate(&mut self, port: usize, now: Duration) -> Result<(), Error> {
        let instrument = &mut self.instruments[port];
        if instrument.meaning(Key::Mode) == Some(Word::Unusual) {
            return Err(scpi::SETTINGS_CONFLICT);
        }
        instrument.triggers += 1;
        instrument.give_notices();
        let aligns = instrument.triggers == ALIGNING_TRIGGER
            && instrument.was_left(LeftOver::AlignmentDue)
            && instrument.is_on(Key::AutoAlign);
        let time = if instrument.port.place == Place::PowerMeter {
            POWER_READING
        } else {
            let sweep = instrument.sweep();
            Time(sweep.seconds * f64::from(sweep.averages * sweep.held)).duration()
        };
        let end = now + time + if aligns { ALIGNMENT } else { Duration::ZERO };
        instrument.busy_until = end;
        self.instruments[port].sweeping = Some(self.capture(port, end));
        Ok(())
    }

    pub(super) fn query(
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
        let (serial, busy_until) = (format!("SIMULATED-{}", port + 1), instrument.busy_until);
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
            } if dialect.quirks.groups_digits => grouped_megahertz(instrument.get(Key::Frequency)),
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
            Op::Identify => format!("{},{serial},rimlab-sim", dialect.identity),
            Op::Model => dialect.model().to_owned(),
            Op::Serial => serial,
            Op::Tripped(bit) => (bit * u32::from(instrument.is_on(Key::Tripped))).to_string(),
            Op::Complete => {
                return Ok(match dialect.quirks.completion {
                    Completion::Waits => Outcome {
                        hasty: false,
                        ..Outcome::at_once(1, busy_until)
                    },
                    Completion::AnswersZero => {
                        Outcome::at_once(u8::from(now >= busy_until), busy_until)
                    }
                    Completion::AnswersOne => Outcome::at_once(1, busy_until),
                });
            }
            Op::Done(bit) => {
                return Ok(Outcome::at_once(
                    bit * u32::from(now >= busy_until),
                    busy_until,
                ));
            }
            Op::EventStatus => {
                return Ok(Outcome::at_once(
                    instrument.status.take_events(),
                    busy_until,
                ));
            }
            Op::StatusByte => {
                let [events, service] =
                    [Key::EventMask, Key::ServiceMask].map(|key| instrument.get(key) as u8);
                return Ok(Outcome::at_once(
                    instrument.status.status_byte(events, service),
                    busy_until,
                ));
            }
            Op::NextError => instrument.status.next_error().map_or_else(no_error, entry),
            Op::AllErrors => {
                let entries: Vec<String> = instrument
                    .status
                    .all_errors()
                    .into_iter()
                    .map(entry)
                    .collect();
                if entries.is_empty() {
                    no_error()
                } else {
                    entries.join(",")
                }
            }
            Op::ErrorCodes => {
                let code = |error: Error| {
                    if error.is_command_error() {
                        HP_UNKNOWN
                    } else {
                        HP_REFUSED
                    }
                };
                let codes: Vec<String> = instrument
                    .status
                    .all_errors()
                    .into_iter()
                    .map(|error| code(error).to_string())
                    .collect();
                if codes.is_empty() {
                    "0".into()
                } else {
                    codes.join(",")
                }
            }
            Op::Power => {
                let dbm = instrument
                    .shown
                    .as_ref()
                    .and_then(|shown| shown.levels.first())
                    .ok_or(scpi::STALE_DATA)?;
                let in_watts = instrument.meaning(Key::LevelUnit) == Some(Word::Unusual);
                instrument.format(if in_watts { to_power(*dbm) / 1e3 } else { *dbm })
            }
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
