//! AnaPico generators.

use super::{COMMON, Class, Dialect, Key, Op, Quirks, Word, dbm, hertz};

pub const GENERATOR: Dialect = Dialect {
    family: "anapico",
    maker: "anapico",
    class: Class::Generator,
    identity: "AnaPico AG,APSIN12G",
    commands: &[
        COMMON,
        &[
            ("SYSTem:ERRor:ALL", Op::AllErrors),
            (
                "UNIT:POWer",
                Op::Words(Key::LevelUnit, &[("DBM", Word::Usual)]),
            ),
            (
                "[SOURce]:FREQuency:[CW]",
                hertz(Key::Frequency, 100e3, 12e9, 100e6),
            ),
            ("[SOURce]:POWer:[LEVel]", dbm(Key::Level, -90.0, 25.0, 0.0)),
            ("OUTPut:[STATe]", Op::Switch(Key::Output, false)),
            (
                "[SOURce]:AM|FM|PULM:STATe",
                Op::Switch(Key::Modulation, false),
            ),
        ],
    ],
    bandwidths: &[],
    attenuation_step: 1.0,
    scientific: false,
    quirks: Quirks::NONE,
};
