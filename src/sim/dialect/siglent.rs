//! Siglent SSA3000X analyzers and SSG generators.

use super::{Class, Dialect, Key, Op, Quirks, REQUIRED, SWEPT, Word, db, dbm, hertz, tuning};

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
            ("TRACe:[DATA]", Op::Trace("1")),
        ],
    ],
    bandwidths: &[1.0, 3.0],
    attenuation_step: 1.0,
    scientific: true,
    // That its *OPC? waits is unverified, so here it does not.
    quirks: Quirks {
        fixed_points: Some(751),
        trailing_comma: true,
        hasty_completion: true,
        ..Quirks::NONE
    },
};

pub const GENERATOR: Dialect = Dialect {
    family: "siglent-ssg",
    class: Class::Generator,
    identity: "Siglent Technologies,SSG5060X",
    commands: &[
        REQUIRED,
        &[
            ("[SOURce]:FREQuency", hertz(Key::Frequency, 9e3, 6e9, 1e9)),
            ("[SOURce]:POWer", dbm(Key::Level, -110.0, 20.0, -110.0)),
            ("OUTPut:[STATe]", Op::Switch(Key::Output, false)),
            ("[SOURce]:MODulation", Op::Switch(Key::Modulation, true)),
            (
                "[SOURce]:SWEep:STATe",
                Op::Words(Key::Mode, &[("OFF", Word::Usual)]),
            ),
        ],
    ],
    quirks: Quirks::NONE,
    ..ANALYZER
};
