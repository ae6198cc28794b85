//! Rigol DSA800 and RSA analyzers, and DSG generators.

use super::{
    ANALYZER_OFFSETS, COMMON, CORRECTION_SETS, Class, Command, Completion, Dialect, Key,
    LEVEL_UNIT, Op, Quirks, REQUIRED, SWEEP_STATE, SWEPT, Word, count, db, dbm, hertz, tuning,
};

const DETECTORS: &[(&str, Word)] = &[
    ("POSitive", Word::Peak),
    ("SAMPle", Word::Sample),
    ("RMS", Word::Rms),
    ("NEGative", Word::NegativePeak),
];

const BOTH: &[Command] = &[
    (
        "DISPlay:WINdow:TRACe:Y:SCALe:RLEVel",
        dbm(Key::Reference, -100.0, 20.0, 0.0),
    ),
    (
        "FORMat:[TRACe]:[DATA]",
        Op::Words(
            Key::Format,
            &[("ASCii", Word::Text), ("REAL,32", Word::Real32)],
        ),
    ),
    (
        "[SENSe]:POWer:[RF]:GAIN:[STATe]",
        Op::Switch(Key::Preamplifier, false),
    ),
    ("TRACe:[DATA]", Op::Trace("TRACE1")),
];

pub const DSA: Dialect = Dialect {
    family: "rigol-dsa",
    maker: "rigol",
    class: Class::Analyzer,
    identity: "Rigol Technologies,DSA875",
    commands: &[
        COMMON,
        SWEPT,
        BOTH,
        ANALYZER_OFFSETS,
        CORRECTION_SETS,
        &tuning(7.5e9),
        &[
            (
                "[SENSe]:BANDwidth:[RESolution]",
                hertz(Key::Rbw, 10.0, 1e6, 1e6),
            ),
            ("[SENSe]:BANDwidth:VIDeo", hertz(Key::Vbw, 1.0, 3e6, 1e6)),
            (
                "[SENSe]:DETector:[FUNCtion]",
                Op::Words(Key::Detector, DETECTORS),
            ),
            (
                "[SENSe]:POWer:[RF]:ATTenuation",
                db(Key::Attenuation, 0.0, 30.0, 10.0),
            ),
            (
                "FORMat:BORDer",
                Op::Words(
                    Key::ByteOrder,
                    &[("SWAPped", Word::LittleEndian), ("NORMal", Word::BigEndian)],
                ),
            ),
        ],
    ],
    bandwidths: &[1.0, 3.0],
    attenuation_step: 1.0,
    scientific: false,
    quirks: Quirks {
        points: &[601],
        snaps_down: true,
        nine_digit_blocks: true,
        ..Quirks::NONE
    },
};

pub const RSA: Dialect = Dialect {
    family: "rigol-rsa",
    identity: "Rigol Technologies,RSA5065",
    commands: &[
        &[
            ("DISPlay:WIN:TRACe:Y:SCALe:RLEVel", Op::Unknown),
            (
                "[SENSe]:CORRection:SA:GAIN",
                db(Key::ExternalGain, -120.0, 120.0, 0.0),
            ),
        ],
        REQUIRED,
        SWEPT,
        BOTH,
        ANALYZER_OFFSETS,
        CORRECTION_SETS,
        &tuning(6.5e9),
        &[
            (
                "INSTrument:[SELect]",
                Op::Words(Key::Mode, &[("SA", Word::Usual)]),
            ),
            (
                "[SENSe]:BANDwidth:[RESolution]",
                hertz(Key::Rbw, 1.0, 10e6, 1e6),
            ),
            ("[SENSe]:BANDwidth:VIDeo", hertz(Key::Vbw, 1.0, 10e6, 1e6)),
            (
                "[SENSe]:SWEep:POINts",
                count(Key::Points, 101.0, 10_001.0, 801.0),
            ),
            (
                "[SENSe]:DETector:TRACe#",
                Op::Words(Key::Detector, DETECTORS),
            ),
            (
                "[SENSe]:POWer:[RF]:ATTenuation",
                db(Key::Attenuation, 0.0, 50.0, 10.0),
            ),
            (
                "FORMat:BORDer",
                Op::Words(
                    Key::ByteOrder,
                    &[("NORMal", Word::BigEndian), ("SWAPped", Word::LittleEndian)],
                ),
            ),
        ],
    ],
    quirks: Quirks {
        completion: Completion::AnswersZero,
        nine_digit_blocks: true,
        ..Quirks::NONE
    },
    ..DSA
};

const SOURCE: &[Command] = &[
    ("[SOURce]:FREQuency", hertz(Key::Frequency, 9e3, 6e9, 1e9)),
    ("[SOURce]:LEVel", dbm(Key::ShownLevel, -130.0, 25.0, -110.0)),
    (
        "[SOURce]:LEVel:OFFSet",
        db(Key::LevelOffset, -100.0, 100.0, 0.0),
    ),
    ("OUTPut:[STATe]", Op::Switch(Key::Output, false)),
    (
        "[SOURce]:MODulation:STATe",
        Op::Switch(Key::Modulation, false),
    ),
    SWEEP_STATE,
    LEVEL_UNIT,
];

pub const GENERATOR: Dialect = Dialect {
    family: "rigol-dsg",
    class: Class::Generator,
    identity: "RIGOL TECHNOLOGIES,DSG3060",
    commands: &[REQUIRED, SOURCE],
    quirks: Quirks {
        replies_in_megahertz: true,
        ..Quirks::NONE
    },
    ..DSA
};

pub const DSG800: Dialect = Dialect {
    identity: "Rigol Technologies,DSG830",
    commands: &[
        &[
            ("*IDN", Op::Identify),
            ("STATus:QUEStionable:POWer:CONDition", Op::Tripped(2)),
        ],
        SOURCE,
    ],
    quirks: Quirks {
        groups_digits: true,
        ..GENERATOR.quirks
    },
    ..GENERATOR
};
