//! AnaPico generators.

use super::{
    ALC, ATTENUATOR_AUTO, COMMON, Class, Dialect, FIXED_MODES, Key, LEVEL_UNIT, Op, Quirks, dbm,
    hertz,
};

pub const GENERATOR: Dialect = Dialect {
    family: "anapico",
    maker: "anapico",
    class: Class::Generator,
    identity: "AnaPico AG,APSIN12G",
    commands: &[
        COMMON,
        FIXED_MODES,
        &[
            ("SYSTem:ERRor:ALL", Op::AllErrors),
            LEVEL_UNIT,
            ALC,
            ATTENUATOR_AUTO,
            (
                "[SOURce]:CORRection:FLATness:[STATe]",
                Op::Switch(Key::UserCorrection, false),
            ),
            (
                "[SOURce]:FREQuency:[CW]",
                hertz(Key::Frequency, 100e3, 12e9, 100e6),
            ),
            ("[SOURce]:POWer:[LEVel]", dbm(Key::Level, -90.0, 25.0, 0.0)),
            ("OUTPut:[STATe]", Op::Switch(Key::Output, false)),
            (
                "[SOURce]:AM|FM|PM|PULM:STATe",
                Op::Switch(Key::Modulation, false),
            ),
        ],
    ],
    bandwidths: &[],
    attenuation_step: 1.0,
    scientific: false,
    quirks: Quirks::NONE,
};
