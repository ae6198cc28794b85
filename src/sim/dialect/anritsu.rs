//! Anritsu handheld analyzers and MG3690C generators.

use super::{
    ANALYZER_OFFSETS, COMMON, Class, Dialect, FIXED_MODES, Key, Op, Quirks, SWEPT, Word, db, dbm,
    hertz, tuning,
};

const DETECTORS: &[(&str, Word)] = &[
    ("POSitive", Word::Peak),
    ("SAMPle", Word::Sample),
    ("RMS", Word::Rms),
    ("NEGative", Word::NegativePeak),
];

pub const ANALYZER: Dialect = Dialect {
    family: "anritsu-master",
    maker: "anritsu",
    class: Class::Analyzer,
    identity: "Anritsu,MS2720T/709/31",
    commands: &[
        SWEPT,
        ANALYZER_OFFSETS,
        &tuning(9e9),
        &[
            ("*IDN", Op::Identify),
            (
                "INSTrument:[SELect]",
                Op::Words(Key::Mode, &[("\"SPA\"", Word::Usual)]),
            ),
            ("STATus:OPERation", Op::Done(256)),
            (
                "[SENSe]:BANDwidth|BWIDth:[RESolution]",
                hertz(Key::Rbw, 1.0, 3e6, 3e6),
            ),
            (
                "[SENSe]:BANDwidth|BWIDth:VIDeo",
                hertz(Key::Vbw, 1.0, 3e6, 1e6),
            ),
            (
                "[SENSe]:DETector:[FUNCtion]",
                Op::Words(Key::Detector, DETECTORS),
            ),
            (
                "[SENSe]:AVERage:TYPE",
                Op::Words(Key::TraceMode, &[("NONE", Word::Write)]),
            ),
            (
                "[SENSe]:POWer:[RF]:ATTenuation",
                db(Key::Attenuation, 0.0, 65.0, 30.0),
            ),
            (
                "[SENSe]:POWer:[RF]:GAIN:[STATe]",
                Op::Switch(Key::Preamplifier, false),
            ),
            (
                "DISPlay:WINDow:TRACe:Y:[SCALe]:RLEVel",
                dbm(Key::Reference, -120.0, 30.0, 10.0),
            ),
            (
                "FORMat:[READings]:[DATA]",
                Op::Words(
                    Key::Format,
                    &[("ASCii", Word::Text), ("REAL,32", Word::Real32)],
                ),
            ),
            ("TRACe:[DATA]", Op::Trace("1")),
        ],
    ],
    bandwidths: &[1.0, 3.0],
    attenuation_step: 5.0,
    scientific: false,
    quirks: Quirks {
        points: &[551],
        ..Quirks::NONE
    },
};

pub const GENERATOR: Dialect = Dialect {
    family: "anritsu-mg369",
    class: Class::Generator,
    identity: "ANRITSU,MG3692C",
    commands: &[
        COMMON,
        FIXED_MODES,
        &[
            (
                "[SOURce]:FREQuency:[CW]",
                hertz(Key::Frequency, 8e6, 20e9, 10e9),
            ),
            ("[SOURce]:POWer:[LEVel]", dbm(Key::Level, -120.0, 20.0, 0.0)),
            ("OUTPut:[STATe]", Op::Switch(Key::Output, false)),
            (
                "[SOURce]:CORRection:[STATe]",
                Op::Switch(Key::UserCorrection, false),
            ),
            (
                "[SOURce]:AM|FM|PULM:STATe",
                Op::Switch(Key::Modulation, false),
            ),
        ],
    ],
    quirks: Quirks::NONE,
    ..ANALYZER
};
