//! Rohde & Schwarz FSW analyzers and SMB generators.

use super::{COMMON, Class, Dialect, Key, Op, Quirks, SWEPT, Word, count, db, dbm, hertz, tuning};

const DETECTORS: &[(&str, Word)] = &[
    ("APEak", Word::Peak),
    ("POSitive", Word::Peak),
    ("SAMPle", Word::Sample),
    ("RMS", Word::Rms),
    ("NEGative", Word::NegativePeak),
];

pub const ANALYZER: Dialect = Dialect {
    family: "rs-fs",
    maker: "rs",
    class: Class::Analyzer,
    identity: "Rohde&Schwarz,FSW-26",
    commands: &[
        COMMON,
        SWEPT,
        &tuning(26.5e9),
        &[
            ("SYSTem:ERRor:ALL", Op::AllErrors),
            ("SYSTem:DISPlay:UPDate", Op::Switch(Key::Display, false)),
            (
                "[SENSe#]:BANDwidth|BWIDth:[RESolution]",
                hertz(Key::Rbw, 1.0, 10e6, 3e6),
            ),
            (
                "[SENSe#]:BANDwidth|BWIDth:VIDeo",
                hertz(Key::Vbw, 1.0, 10e6, 3e6),
            ),
            (
                "[SENSe#]:SWEep:POINts",
                count(Key::Points, 101.0, 100_001.0, 1001.0),
            ),
            (
                "[SENSe#]:[WINDow#]:DETector#:[FUNCtion]",
                Op::Words(Key::Detector, DETECTORS),
            ),
            ("INPut#:ATTenuation", db(Key::Attenuation, 0.0, 79.0, 10.0)),
            (
                "INPut#:ATTenuation:AUTO",
                Op::Switch(Key::AttenuationAuto, true),
            ),
            (
                "DISPlay:[WINDow#]:TRACe#:Y:[SCALe]:RLEVel",
                dbm(Key::Reference, -130.0, 30.0, 0.0),
            ),
            (
                "DISPlay:[WINDow#]:TRACe#:MODE",
                Op::Words(
                    Key::TraceMode,
                    &[("WRITe", Word::Write), ("AVERage", Word::Average)],
                ),
            ),
            (
                "[SENSe#]:SWEep|AVERage:COUNt",
                count(Key::Averages, 0.0, 200_000.0, 0.0),
            ),
            (
                "[SENSe#]:AVERage:TYPE",
                Op::Words(
                    Key::AverageType,
                    &[("LOGarithmic", Word::Log), ("POWer", Word::Power)],
                ),
            ),
            (
                "FORMat:[DATA]",
                Op::Words(
                    Key::Format,
                    &[
                        ("ASCii,0", Word::Text),
                        ("ASCii", Word::Text),
                        ("REAL,32", Word::Real32),
                        ("REAL,64", Word::Real64),
                    ],
                ),
            ),
            ("TRACe#:[DATA]", Op::Trace("TRACE1")),
            ("TRACe#:[DATA]:X", Op::TraceFrequencies),
            (
                "STATus:QUEStionable:POWer:[CONDition|EVENt]",
                Op::Overload(1),
            ),
            ("STATus:QUEStionable:TIME:CONDition", Op::Answer("0")),
        ],
    ],
    bandwidths: &[1.0, 2.0, 3.0, 5.0],
    attenuation_step: 1.0,
    scientific: false,
    quirks: Quirks::NONE,
};

pub const GENERATOR: Dialect = Dialect {
    family: "rs-sm",
    class: Class::Generator,
    identity: "Rohde&Schwarz,SMB100A",
    commands: &[
        COMMON,
        &[
            ("SYSTem:ERRor:ALL", Op::AllErrors),
            (
                "[SOURce#]:FREQuency:[CW|FIXed]",
                hertz(Key::Frequency, 100e3, 20e9, 1e9),
            ),
            (
                "[SOURce#]:FREQuency:MODE",
                Op::Words(Key::Mode, &[("CW", Word::Usual), ("FIXed", Word::Usual)]),
            ),
            (
                "[SOURce#]:POWer:POWer",
                dbm(Key::Level, -130.0, 25.0, -30.0),
            ),
            (
                "[SOURce#]:POWer:[LEVel]:[IMMediate]:[AMPLitude]",
                dbm(Key::ShownLevel, -130.0, 25.0, -30.0),
            ),
            (
                "[SOURce#]:POWer:[LEVel]:[IMMediate]:OFFSet",
                db(Key::LevelOffset, -100.0, 100.0, 0.0),
            ),
            (
                "[SOURce#]:POWer:LIMit:[AMPLitude]",
                dbm(Key::LevelLimit, -130.0, 30.0, 30.0),
            ),
            (
                "[SOURce#]:MODulation:[ALL]:[STATe]",
                Op::Switch(Key::Modulation, false),
            ),
            ("DISPlay:UPDate", Op::Switch(Key::Display, true)),
            ("OUTPut#:[STATe]", Op::Switch(Key::Output, false)),
            ("OUTPut#:PROTection:TRIPped", Op::Tripped),
        ],
    ],
    ..ANALYZER
};
