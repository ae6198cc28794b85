//! The commands that each simulated family knows.
//!
//! These tables are written from the makers' command syntax and share nothing with the drivers'
//! family files, so that a mistake in either shows up against the other.

mod anapico;
mod keysight;
mod rigol;
mod rohde_schwarz;
mod siglent;

use super::Place;
use crate::units::Unit;

/// A setting. Switches are held as 0 or 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Key {
    Start,
    Stop,
    Center,
    Span,
    Points,
    Rbw,
    RbwAuto,
    Vbw,
    VbwAuto,
    SweepTime,
    SweepTimeAuto,
    Attenuation,
    AttenuationAuto,
    Reference,
    Detector,
    TraceMode,
    Averages,
    AverageType,
    Continuous,
    Format,
    ByteOrder,
    Display,
    Mode,
    Frequency,
    /// At the connector.
    Level,
    /// With the level offset.
    ShownLevel,
    LevelOffset,
    LevelLimit,
    LevelUnit,
    LevelMode,
    Relative,
    Output,
    Modulation,
    Tripped,
    Transmitter,
    Pad,
    ReferenceSource,
}

/// What a keyword argument means.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Word {
    Peak,
    Sample,
    Rms,
    NegativePeak,
    Write,
    Average,
    Log,
    Power,
    Text,
    Real32,
    Real64,
    BigEndian,
    LittleEndian,
    /// The only choice that is simulated.
    Usual,
}

#[derive(Clone, Copy, Debug)]
pub enum Op {
    Number {
        key: Key,
        unit: Option<Unit>,
        range: [f64; 2],
        preset: f64,
    },
    Switch(Key, bool),
    /// The first is the preset.
    Words(Key, &'static [(&'static str, Word)]),
    Identify,
    Reset,
    ClearStatus,
    Complete,
    Wait,
    EventStatus,
    NextError,
    AllErrors,
    /// A command that changes nothing here.
    Accept,
    /// A query with a fixed reply.
    Answer(&'static str),
    Initiate,
    Abort,
    /// With the argument that names the first trace.
    Trace(&'static str),
    TraceFrequencies,
    /// With the bit that is set.
    Overload(u32),
    /// Whether a generator's reverse-power protection has tripped.
    Tripped,
}

pub type Command = (&'static str, Op);

const fn hertz(key: Key, min: f64, max: f64, preset: f64) -> Op {
    Op::Number {
        key,
        unit: Some(Unit::Hz),
        range: [min, max],
        preset,
    }
}

const fn dbm(key: Key, min: f64, max: f64, preset: f64) -> Op {
    Op::Number {
        key,
        unit: Some(Unit::Dbm),
        range: [min, max],
        preset,
    }
}

const fn db(key: Key, min: f64, max: f64, preset: f64) -> Op {
    Op::Number {
        key,
        unit: Some(Unit::Db),
        range: [min, max],
        preset,
    }
}

const fn count(key: Key, min: f64, max: f64, preset: f64) -> Op {
    Op::Number {
        key,
        unit: None,
        range: [min, max],
        preset,
    }
}

const STANDARD: [Command; 8] = [
    ("SYSTem:ERRor:[NEXT]", Op::NextError),
    ("*IDN", Op::Identify),
    ("*RST", Op::Reset),
    ("*CLS", Op::ClearStatus),
    ("*OPC", Op::Complete),
    ("*WAI", Op::Wait),
    ("*ESR", Op::EventStatus),
    ("*OPT", Op::Answer("0")),
];
const COMMON: &[Command] = &STANDARD;
/// Without the error queue, for a family that is not known to have one.
const REQUIRED: &[Command] = COMMON.split_at(1).1;

/// What every swept analyzer has.
const SWEPT: &[Command] = &[
    (
        "[SENSe#]:BANDwidth|BWIDth:[RESolution]:AUTO",
        Op::Switch(Key::RbwAuto, true),
    ),
    (
        "[SENSe#]:BANDwidth|BWIDth:VIDeo:AUTO",
        Op::Switch(Key::VbwAuto, true),
    ),
    (
        "[SENSe#]:SWEep:TIME",
        Op::Number {
            key: Key::SweepTime,
            unit: Some(Unit::Second),
            range: [1e-6, 4000.0],
            preset: 1e-3,
        },
    ),
    (
        "[SENSe#]:SWEep:TIME:AUTO",
        Op::Switch(Key::SweepTimeAuto, true),
    ),
    ("INITiate#:CONTinuous", Op::Switch(Key::Continuous, true)),
    ("INITiate#:[IMMediate]", Op::Initiate),
    ("ABORt", Op::Abort),
    (
        "UNIT:POWer",
        Op::Words(Key::LevelUnit, &[("DBM", Word::Usual)]),
    ),
];

const fn tuning(top: f64) -> [Command; 4] {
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

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Class {
    Analyzer,
    Generator,
    Relays,
}

/// Ways in which a family departs from the usual.
#[derive(Debug)]
pub struct Quirks {
    pub fixed_points: Option<usize>,
    pub snaps_down: bool,
    pub trailing_comma: bool,
    /// Block headers have nine digits, and text traces come in a block too.
    pub nine_digit_blocks: bool,
    /// `*OPC?` does not wait for the sweep.
    pub hasty_completion: bool,
    pub replies_in_megahertz: bool,
}

impl Quirks {
    const NONE: Self = Self {
        fixed_points: None,
        snaps_down: false,
        trailing_comma: false,
        nine_digit_blocks: false,
        hasty_completion: false,
        replies_in_megahertz: false,
    };
}

#[derive(Debug)]
pub struct Dialect {
    /// The driver's name for the family.
    pub family: &'static str,
    pub maker: &'static str,
    pub(super) class: Class,
    /// The maker and model fields of `*IDN?`.
    pub(super) identity: &'static str,
    pub(super) commands: &'static [&'static [Command]],
    /// The bandwidths of one decade, from 1 to under 10.
    pub(super) bandwidths: &'static [f64],
    pub(super) attenuation_step: f64,
    /// Numbers are replied like `+2.0E+09`, and not like `2000000000`.
    pub(super) scientific: bool,
    pub(super) quirks: Quirks,
}

const RELAYS: Dialect = Dialect {
    family: "scpi",
    maker: "",
    class: Class::Relays,
    identity: "rimlab,Relay box",
    commands: &[
        COMMON,
        &[
            ("TX", Op::Switch(Key::Transmitter, false)),
            ("PAD", Op::Switch(Key::Pad, false)),
            ("REFerence", Op::Switch(Key::ReferenceSource, false)),
        ],
    ],
    bandwidths: &[],
    attenuation_step: 1.0,
    scientific: false,
    quirks: Quirks::NONE,
};

static ALL: &[Dialect] = &[
    keysight::ANALYZER,
    keysight::GENERATOR,
    rohde_schwarz::ANALYZER,
    rohde_schwarz::GENERATOR,
    siglent::ANALYZER,
    siglent::GENERATOR,
    rigol::DSA,
    rigol::RSA,
    rigol::GENERATOR,
    anapico::GENERATOR,
    RELAYS,
];

fn fitting(place: Place) -> impl Iterator<Item = &'static Dialect> {
    let class = match place {
        Place::Analyzer => Class::Analyzer,
        Place::Relays => Class::Relays,
        Place::Interferer | Place::Carrier | Place::Spur => Class::Generator,
    };
    ALL.iter().filter(move |dialect| dialect.class == class)
}

/// The dialect of a driver's family, or else the default for that place.
pub fn dialect_for(place: Place, family: Option<&str>) -> &'static Dialect {
    fitting(place)
        .find(|dialect| Some(dialect.family) == family)
        .or_else(|| fitting(place).next())
        .unwrap_or(&RELAYS)
}

/// The dialect for a place, given a maker's or a family's name.
pub fn dialect_of_maker(place: Place, name: &str) -> Option<&'static Dialect> {
    fitting(place).find(|dialect| dialect.maker == name || dialect.family == name)
}

/// Every name that [`dialect_of_maker`] knows.
pub fn makers() -> Vec<&'static str> {
    let instruments = || ALL.iter().filter(|dialect| dialect.class != Class::Relays);
    let mut names: Vec<&str> = instruments().map(|dialect| dialect.maker).collect();
    names.dedup();
    names.extend(
        instruments()
            .map(|dialect| dialect.family)
            .filter(|family| instruments().all(|d| d.maker != *family)),
    );
    names
}
