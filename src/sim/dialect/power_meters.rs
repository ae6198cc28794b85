//! Keysight and Rohde & Schwarz power meters.

use super::{COMMON, Class, Command, Dialect, Key, Op, Quirks, Word, db, hertz};

const BOTH: &[Command] = &[
    (
        "[SENSe#]:FREQuency:[CW]",
        hertz(Key::Frequency, 1e3, 110e9, 50e6),
    ),
    ("INITiate#:CONTinuous", Op::Switch(Key::Continuous, false)),
    ("INITiate#:[IMMediate]", Op::Initiate),
    ("FETCh#", Op::Power),
    (
        "[SENSe#]:CORRection:DCYCle:STATe",
        Op::Switch(Key::Corrections, false),
    ),
];

pub const KEYSIGHT: Dialect = Dialect {
    family: "keysight-power-meter",
    maker: "keysight",
    class: Class::PowerMeter,
    identity: "Agilent Technologies,N1913A",
    commands: &[
        COMMON,
        BOTH,
        &[
            (
                "UNIT#:POWer",
                Op::Words(
                    Key::LevelUnit,
                    &[("DBM", Word::Usual), ("W", Word::Unusual)],
                ),
            ),
            (
                "[SENSe#]:CORRection:GAIN2",
                db(Key::ReferenceOffset, -100.0, 100.0, 0.0),
            ),
            ("CALCulate#:GAIN", db(Key::ExternalGain, -100.0, 100.0, 0.0)),
            (
                "[SENSe#]:CORRection:GAIN2|CSET2:STATe",
                Op::Switch(Key::Corrections, false),
            ),
            (
                "CALCulate#:GAIN|RELative:STATe",
                Op::Switch(Key::Corrections, false),
            ),
        ],
    ],
    bandwidths: &[],
    attenuation_step: 1.0,
    scientific: true,
    quirks: Quirks::NONE,
};

pub const ROHDE_SCHWARZ: Dialect = Dialect {
    family: "rs-nrp",
    maker: "rs",
    identity: "ROHDE&SCHWARZ,NRP18S",
    commands: &[
        COMMON,
        BOTH,
        &[
            (
                "UNIT#:POWer",
                Op::Words(
                    Key::LevelUnit,
                    &[("W", Word::Unusual), ("DBM", Word::Usual)],
                ),
            ),
            (
                "[SENSe#]:CORRection:OFFSet:STATe",
                Op::Switch(Key::Corrections, false),
            ),
        ],
    ],
    ..KEYSIGHT
};
