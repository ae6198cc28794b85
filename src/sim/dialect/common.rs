//! The commands that several families share.

use super::{Command, Key, Op, Word};
use crate::units::Unit;

pub(super) const fn hertz(key: Key, min: f64, max: f64, preset: f64) -> Op {
    Op::Number {
        key,
        unit: Some(Unit::Hz),
        range: [min, max],
        preset,
    }
}

pub(super) const fn dbm(key: Key, min: f64, max: f64, preset: f64) -> Op {
    Op::Number {
        key,
        unit: Some(Unit::Dbm),
        range: [min, max],
        preset,
    }
}

pub(super) const fn db(key: Key, min: f64, max: f64, preset: f64) -> Op {
    Op::Number {
        key,
        unit: Some(Unit::Db),
        range: [min, max],
        preset,
    }
}

pub(super) const fn seconds(key: Key) -> Op {
    Op::Number {
        key,
        unit: Some(Unit::Second),
        range: [1e-6, 4000.0],
        preset: 1e-3,
    }
}

pub(super) const fn count(key: Key, min: f64, max: f64, preset: f64) -> Op {
    Op::Number {
        key,
        unit: None,
        range: [min, max],
        preset,
    }
}

pub(super) const STANDARD: [Command; 12] = [
    ("SYSTem:ERRor:[NEXT]", Op::NextError),
    ("*IDN", Op::Identify),
    ("*RST", Op::Reset),
    ("*CLS", Op::ClearStatus),
    ("*OPC", Op::Complete),
    ("*WAI", Op::Wait),
    ("*ESR", Op::EventStatus),
    ("*STB", Op::StatusByte),
    ("*ESE", count(Key::EventMask, 0.0, 255.0, 0.0)),
    ("*SRE", count(Key::ServiceMask, 0.0, 255.0, 0.0)),
    ("*TST", Op::Answer("0")),
    ("*OPT", Op::Answer("0")),
];
pub(super) const COMMON: &[Command] = &STANDARD;
/// Without the error queue, for a family that is not known to have one.
pub(super) const REQUIRED: &[Command] = COMMON.split_at(1).1;

/// What every swept analyzer has.
pub(super) const SWEPT: &[Command] = &[
    (
        "[SENSe#]:BANDwidth|BWIDth:[RESolution]:AUTO",
        Op::Switch(Key::RbwAuto, true),
    ),
    (
        "[SENSe#]:BANDwidth|BWIDth:VIDeo:AUTO",
        Op::Switch(Key::VbwAuto, true),
    ),
    ("[SENSe#]:SWEep:TIME", seconds(Key::SweepTime)),
    (
        "[SENSe#]:SWEep:TIME:AUTO",
        Op::Switch(Key::SweepTimeAuto, true),
    ),
    ("INITiate#:CONTinuous", Op::Switch(Key::Continuous, true)),
    ("INITiate#:[IMMediate]", Op::Initiate),
    ("ABORt", Op::Abort),
    (
        "[CALCulate#]:UNIT:POWer",
        Op::Words(Key::LevelUnit, &[("DBM", Word::Usual)]),
    ),
];

/// What shifts an analyzer's readings.
pub(super) const ANALYZER_OFFSETS: &[Command] = &[
    (
        "DISPlay:[WINDow#|WINdow]:TRACe#:Y:[SCALe]:RLEVel:OFFSet",
        db(Key::ReferenceOffset, -200.0, 200.0, 0.0),
    ),
    (
        "[SENSe#]:FREQuency:OFFSet",
        hertz(Key::FrequencyOffset, -1e11, 1e11, 0.0),
    ),
];
pub(super) const CORRECTION_SETS: &[Command] = &[(
    "[SENSe]:CORRection:CSET:ALL:[STATe]",
    Op::Switch(Key::Corrections, false),
)];

pub(super) const FIXED_OR_SWEPT: &[(&str, Word)] = &[
    ("CW", Word::Usual),
    ("FIXed", Word::Usual),
    ("SWEep", Word::Unusual),
];
pub(super) const FIXED_MODES: &[Command] = &[
    (
        "[SOURce#]:FREQuency:MODE",
        Op::Words(Key::FrequencyMode, FIXED_OR_SWEPT),
    ),
    (
        "[SOURce#]:POWer:MODE",
        Op::Words(Key::LevelMode, FIXED_OR_SWEPT),
    ),
];
pub(super) const SWEEP_STATE: Command = (
    "[SOURce]:SWEep:STATe",
    Op::Words(
        Key::FrequencyMode,
        &[("OFF", Word::Usual), ("FREQuency", Word::Unusual)],
    ),
);
pub(super) const LEVEL_UNIT: Command = (
    "UNIT:POWer",
    Op::Words(
        Key::LevelUnit,
        &[("DBM", Word::Usual), ("DBUV", Word::Unusual)],
    ),
);
pub(super) const FREQUENCY_OFFSET: Command = (
    "[SOURce#]:FREQuency:OFFSet",
    hertz(Key::FrequencyOffset, -1e11, 1e11, 0.0),
);
pub(super) const FREQUENCY_MULTIPLIER: Command = (
    "[SOURce#]:FREQuency:MULTiplier",
    count(Key::FrequencyMultiplier, 1.0, 1000.0, 1.0),
);
/// For a loop that is closed as a rule.
pub(super) const CLOSED_OR_OPEN: &[(&str, Word)] = &[
    ("ON", Word::Usual),
    ("1", Word::Usual),
    ("AUTO", Word::Usual),
    ("OFF", Word::Unusual),
    ("0", Word::Unusual),
];
pub(super) const ALC: Command = (
    "[SOURce#]:POWer:ALC:[STATe]",
    Op::Words(Key::Alc, CLOSED_OR_OPEN),
);
pub(super) const ATTENUATOR_AUTO: Command = (
    "[SOURce]:POWer:ATTenuation:AUTO",
    Op::Words(Key::AttenuatorMode, CLOSED_OR_OPEN),
);

pub(super) const fn tuning(top: f64) -> [Command; 4] {
    [
        ("[SENSe#]:FREQuency:STARt", hertz(Key::Start, 0.0, top, 0.0)),
        ("[SENSe#]:FREQuency:STOP", hertz(Key::Stop, 0.0, top, top)),
        (
            "[SENSe#]:FREQuency:CENTer",
            hertz(Key::Center, 0.0, top, top / 2.0),
        ),
        ("[SENSe#]:FREQuency:SPAN", hertz(Key::Span, 0.0, top, top)),
    ]
}
