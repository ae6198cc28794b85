//! HP 856x and 859x analyzers, whose language is older than SCPI.

use super::{Class, Command, Dialect, Key, Op, Quirks, Word, db, dbm, hertz, seconds};

const TOP_HZ: f64 = 12.8e9;

const BOTH: &[Command] = &[
    ("ID", Op::Model),
    ("SER", Op::Serial),
    ("IP", Op::Reset),
    ("DONE", Op::Complete),
    ("SNGLS", Op::Set(Key::Continuous, 0.0)),
    ("CONTS", Op::Switch(Key::Continuous, true)),
    ("TS", Op::Initiate),
    ("TRA", Op::Trace("")),
    ("TDF", Op::Words(Key::Format, &[("P", Word::Text)])),
    ("AUNITS", Op::Words(Key::LevelUnit, &[("DBM", Word::Usual)])),
    ("FA", hertz(Key::Start, 0.0, TOP_HZ, 0.0)),
    ("FB", hertz(Key::Stop, 0.0, TOP_HZ, TOP_HZ)),
    ("CF", hertz(Key::Center, 0.0, TOP_HZ, TOP_HZ / 2.0)),
    ("SP", hertz(Key::Span, 0.0, TOP_HZ, TOP_HZ)),
    ("ST", seconds(Key::SweepTime)),
    ("AT", db(Key::Attenuation, 0.0, 70.0, 10.0)),
    ("RL", dbm(Key::Reference, -120.0, 30.0, 0.0)),
    ("ROFFSET", db(Key::ReferenceOffset, -100.0, 100.0, 0.0)),
    ("FOFFSET", hertz(Key::FrequencyOffset, -TOP_HZ, TOP_HZ, 0.0)),
    ("AMPCOR", Op::Switch(Key::Corrections, false)),
    (
        "DET",
        Op::Words(
            Key::Detector,
            &[
                ("POS", Word::Peak),
                ("SMP", Word::Sample),
                ("NEG", Word::NegativePeak),
            ],
        ),
    ),
];

pub const HP_856X: Dialect = Dialect {
    family: "hp-856x",
    maker: "hp",
    class: Class::Analyzer,
    identity: "Hewlett-Packard,HP8563E",
    commands: &[
        BOTH,
        &[
            ("ERR", Op::ErrorCodes),
            ("RB", hertz(Key::Rbw, 10.0, 2e6, 1e6)),
            ("VB", hertz(Key::Vbw, 1.0, 3e6, 1e6)),
        ],
    ],
    bandwidths: &[1.0, 3.0],
    attenuation_step: 10.0,
    scientific: false,
    quirks: Quirks {
        points: &[601],
        clamps: true,
        clips_above_reference: Some(1.67),
        ..Quirks::NONE
    },
};

pub const HP_859X: Dialect = Dialect {
    family: "hp-859x",
    identity: "Hewlett-Packard,HP8596E",
    commands: &[
        BOTH,
        &[
            ("RB", hertz(Key::Rbw, 1e3, 3e6, 3e6)),
            ("VB", hertz(Key::Vbw, 30.0, 3e6, 1e6)),
            ("PREAMPG", db(Key::ExternalGain, -100.0, 100.0, 0.0)),
        ],
    ],
    quirks: Quirks {
        points: &[401],
        ..HP_856X.quirks
    },
    ..HP_856X
};
