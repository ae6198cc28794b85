//! Siglent SSA3000X analyzers and SSG generators.

use super::{
    ALC, ANALYZER_OFFSETS, CORRECTION_SETS, Class, Completion, Dialect, FREQUENCY_OFFSET, Key, Op,
    Quirks, REQUIRED, SWEEP_STATE, SWEPT, Word, db, dbm, hertz, tuning,
};

const DETECTORS: &[(&str, Word)] = &[
    ("POSitive", Word::Peak),
    ("SAMPle", Word::Sample),
    ("AVERage", Word::Rms),
    ("NEGative", Word::NegativePeak),
];

pub const ANALYZER: Dialect = Dialect {
    family: "siglent-ssa",
    maker: "siglent",
    class: Class::Analyzer,
    identity: "Siglent Technologies,SSA3075X-R",
    commands: &[
        REQUIRED,
        SWEPT,
        &tuning(7.5e9),
        ANALYZER_OFFSETS,
        CORRECTION_SETS,
        &[
            (
                "[SENSe]:BWIDth:[RESolution]",
                hertz(Key::Rbw, 10.0, 1e6, 1e6),
            ),
            ("[SENSe]:BWIDth:VIDeo", hertz(Key::Vbw, 1.0, 1e6, 1e6)),
            (
                "[SENSe]:DETector:TRACe#:[FUNCtion]",
                Op::Words(Key::Detector, DETECTORS),
            ),
            (
                "[SENSe]:POWer:[RF]:ATTenuation",
                db(Key::Attenuation, 0.0, 50.0, 20.0),
            ),
            (
                "DISPlay:WINDow:TRACe:Y:[SCALe]:RLEVel",
                dbm(Key::Reference, -100.0, 30.0, 0.0),
            ),
            (
                "FORMat:[TRACe]:[DATA]",
                Op::Words(
                    Key::Format,
                    &[("REAL", Word::Real64), ("ASCii", Word::Text)],
                ),
            ),
            (
                "[SENSe]:POWer:[RF]:GAIN:[STATe]",
                Op::Switch(Key::Preamplifier, false),
            ),
            ("TRACe:[DATA]", Op::Trace("1")),
        ],
    ],
    bandwidths: &[1.0, 3.0],
    attenuation_step: 1.0,
    scientific: true,
    quirks: Quirks {
        points: &[751],
        trailing_comma: true,
        ..Quirks::NONE
    },
};

/// That `*OPC?` waits is known of only one model, so on this one it does not.
pub const HASTY_ANALYZER: Dialect = Dialect {
    identity: "Siglent Technologies,SVA1075X",
    quirks: Quirks {
        completion: Completion::AnswersOne,
        ..ANALYZER.quirks
    },
    ..ANALYZER
};

pub const GENERATOR: Dialect = Dialect {
    family: "siglent-ssg",
    class: Class::Generator,
    identity: "Siglent Technologies,SSG5060X",
    commands: &[
        REQUIRED,
        &[
            ("[SOURce]:FREQuency", hertz(Key::Frequency, 9e3, 6e9, 1e9)),
            ("[SOURce]:POWer", dbm(Key::ShownLevel, -110.0, 20.0, -110.0)),
            (
                "[SOURce]:POWer:OFFSet",
                db(Key::LevelOffset, -100.0, 100.0, 0.0),
            ),
            (
                "[SOURce]:CORRection:FLATness",
                Op::Switch(Key::UserCorrection, false),
            ),
            ("OUTPut:[STATe]", Op::Switch(Key::Output, false)),
            ("[SOURce]:MODulation", Op::Switch(Key::Modulation, true)),
            SWEEP_STATE,
            ALC,
            FREQUENCY_OFFSET,
        ],
    ],
    quirks: Quirks::NONE,
    ..ANALYZER
};
