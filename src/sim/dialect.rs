//! The commands that each simulated family knows.
//!
//! These tables are written from the makers' command syntax and share nothing with the drivers'
//! family files, so that a mistake in either shows up against the other.

mod anapico;
mod anritsu;
mod common;
mod hewlett_packard;
mod keysight;
mod power_meters;
mod rigol;
mod rohde_schwarz;
mod siglent;

use self::common::*;
use super::Place;
use crate::units::Unit;

/// A setting. Switches are held as 0 or 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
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
    /// With the time for computing.
    SweepDuration,
    Preamplifier,
    ExternalGain,
    Corrections,
    ReferenceOffset,
    AutoAlign,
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
    FrequencyMode,
    FrequencyOffset,
    FrequencyMultiplier,
    RelativeFrequency,
    /// At the connector.
    Level,
    /// With the level offset.
    ShownLevel,
    LevelOffset,
    LevelLimit,
    LevelUnit,
    LevelMode,
    Relative,
    UserCorrection,
    Alc,
    AlcSource,
    AttenuatorMode,
    Output,
    Modulation,
    /// AM, FM and the like, on a generator that can also play a waveform.
    AnalogModulation,
    Playing,
    SampleRate,
    Tripped,
    Transmitter,
    Pad,
    ReferenceSource,
    Probe,
    Short,
    Open,
    EventMask,
    ServiceMask,
    /// A setting that changes nothing in the model.
    Other,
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
    MaxHold,
    Log,
    Power,
    Text,
    Real32,
    Real64,
    BigEndian,
    LittleEndian,
    /// The choice with which the instrument does what it states.
    Usual,
    /// Another mode, another unit, or a loop that is open.
    Unusual,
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
    /// A command without a value that sets one.
    Set(Key, f64),
    /// This model lacks the command that its family has.
    Unknown,
    Identify,
    Model,
    Serial,
    Reset,
    ClearStatus,
    Complete,
    Wait,
    EventStatus,
    StatusByte,
    NextError,
    AllErrors,
    /// HP's list of codes.
    ErrorCodes,
    /// With the bit that is set once the sweep has ended.
    Done(u32),
    Power,
    /// A command that changes nothing here.
    Accept,
    /// A query with a fixed reply.
    Answer(&'static str),
    StoreWaveform,
    SelectWaveform,
    Initiate,
    Abort,
    /// With the argument that names the first trace.
    Trace(&'static str),
    TraceFrequencies,
    /// With the bit that is set.
    Overload(u32),
    /// With the bit that is set once a generator's reverse-power protection has tripped.
    Tripped(u32),
}

pub type Command = (&'static str, Op);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Class {
    Analyzer,
    Generator,
    PowerMeter,
    Relays,
}

/// What `*OPC?` does while a sweep is under way.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Completion {
    Waits,
    AnswersZero,
    AnswersOne,
}

/// Ways in which a family departs from the usual.
#[derive(Debug)]
pub struct Quirks {
    /// The only counts that it takes, the preset first.
    pub points: &'static [usize],
    pub snaps_down: bool,
    /// A value out of range becomes the nearest one, with no error.
    pub clamps: bool,
    pub trailing_comma: bool,
    /// Block headers have nine digits, and text traces come in a block too.
    pub nine_digit_blocks: bool,
    pub completion: Completion,
    pub replies_in_megahertz: bool,
    /// As in `935.200 000 00MHz`.
    pub groups_digits: bool,
    pub takes_bare_megahertz: bool,
    /// In dB.
    pub clips_above_reference: Option<f64>,
    /// In FFT mode its sweep time is that of the capture alone.
    pub states_capture_time: bool,
}

impl Quirks {
    const NONE: Self = Self {
        points: &[],
        snaps_down: false,
        clamps: false,
        trailing_comma: false,
        nine_digit_blocks: false,
        completion: Completion::Waits,
        replies_in_megahertz: false,
        groups_digits: false,
        takes_bare_megahertz: false,
        clips_above_reference: None,
        states_capture_time: false,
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
    /// Where two match a header, the first counts.
    pub(super) commands: &'static [&'static [Command]],
    /// The bandwidths of one decade, from 1 to under 10.
    pub(super) bandwidths: &'static [f64],
    pub(super) attenuation_step: f64,
    /// Numbers are replied like `+2.0E+09`, and not like `2000000000`.
    pub(super) scientific: bool,
    pub(super) quirks: Quirks,
}

impl Dialect {
    pub fn model(&self) -> &'static str {
        let model = self.identity.rsplit(',').next().unwrap_or_default().trim();
        model.split('/').next().unwrap_or_default()
    }

    pub fn has_standard_identity(&self) -> bool {
        self.commands
            .iter()
            .flat_map(|group| group.iter())
            .any(|(_, op)| matches!(op, Op::Identify))
    }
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
            ("PROBe", Op::Switch(Key::Probe, false)),
            ("SHORt", Op::Switch(Key::Short, false)),
            ("OPEN", Op::Switch(Key::Open, false)),
        ],
    ],
    bandwidths: &[],
    attenuation_step: 1.0,
    scientific: false,
    quirks: Quirks::NONE,
};

/// The first of a maker's, and of a family's, is the one that its name stands for.
static ALL: &[Dialect] = &[
    keysight::ANALYZER,
    keysight::EXA,
    keysight::PSA,
    keysight::ESA,
    keysight::FIELDFOX,
    keysight::GENERATOR,
    keysight::VECTOR,
    keysight::PSG,
    keysight::ESG,
    power_meters::KEYSIGHT,
    rohde_schwarz::ANALYZER,
    rohde_schwarz::FSV,
    rohde_schwarz::FSWP,
    rohde_schwarz::FSP,
    rohde_schwarz::FSU,
    rohde_schwarz::FPC,
    rohde_schwarz::FPH,
    rohde_schwarz::GENERATOR,
    rohde_schwarz::VECTOR,
    rohde_schwarz::SMU,
    rohde_schwarz::SML,
    power_meters::ROHDE_SCHWARZ,
    siglent::ANALYZER,
    siglent::HASTY_ANALYZER,
    siglent::GENERATOR,
    rigol::DSA,
    rigol::RSA,
    rigol::GENERATOR,
    rigol::DSG800,
    anapico::GENERATOR,
    anritsu::ANALYZER,
    anritsu::GENERATOR,
    hewlett_packard::HP_856X,
    hewlett_packard::HP_859X,
    RELAYS,
];

fn fitting(place: Place) -> impl Iterator<Item = &'static Dialect> {
    let class = match place {
        Place::Analyzer => Class::Analyzer,
        Place::PowerMeter => Class::PowerMeter,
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

/// The dialect for a place, given a maker's, a family's or a model's name.
pub fn dialect_of_maker(place: Place, name: &str) -> Option<&'static Dialect> {
    fitting(place).find(|dialect| [dialect.maker, dialect.family, dialect.model()].contains(&name))
}

/// Every name that [`dialect_of_maker`] knows.
pub fn makers() -> Vec<&'static str> {
    let instruments = || ALL.iter().filter(|dialect| dialect.class != Class::Relays);
    let names: indexmap::IndexSet<&str> = instruments()
        .map(|dialect| dialect.maker)
        .chain(instruments().map(|dialect| dialect.family))
        .chain(instruments().map(Dialect::model))
        .collect();
    names.into_iter().collect()
}
