//! Keysight X-series analyzers and MXG generators.

use super::{COMMON, Class, Dialect, Key, Op, Quirks, SWEPT, Word, count, db, dbm, hertz, tuning};

const DETECTORS: &[(&str, Word)] = &[
    ("NORMal", Word::Peak),
    ("POSitive", Word::Peak),
    ("SAMPle", Word::Sample),
    ("AVERage", Word::Rms),
    ("NEGative", Word::NegativePeak),
];

pub const ANALYZER: Dialect = Dialect {
    family: "keysight-x-series",
    maker: "keysight",
    class: Class::Analyzer,
    identity: "Keysight Technologies,N9020A",
    commands: &[
        COMMON,
        SWEPT,
        &tuning(26.5e9),
        &[
            (
                "INSTrument:[SELect]",
                Op::Words(Key::Mode, &[("SA", Word::Usual)]),
            ),
            ("CONFigure:SANalyzer:[NDEFault]", Op::Accept),
            (
                "[SENSe]:BANDwidth|BWIDth:[RESolution]",
                hertz(Key::Rbw, 1.0, 8e6, 3e6),
            ),
            (
                "[SENSe]:BANDwidth|BWIDth:VIDeo",
                hertz(Key::Vbw, 1.0, 50e6, 3e6),
            ),
            (
                "[SENSe]:SWEep:POINts",
                count(Key::Points, 1.0, 40_001.0, 1001.0),
            ),
            (
                "[SENSe]:DETector:TRACe#",
                Op::Words(Key::Detector, DETECTORS),
            ),
            (
                "[SENSe]:POWer:[RF]:ATTenuation",
                db(Key::Attenuation, 0.0, 70.0, 10.0),
            ),
            (
                "[SENSe]:POWer:[RF]:ATTenuation:AUTO",
                Op::Switch(Key::AttenuationAuto, true),
            ),
            (
                "DISPlay:WINDow#:TRACe:Y:[SCALe]:RLEVel",
                dbm(Key::Reference, -170.0, 30.0, 0.0),
            ),
            ("DISPlay:ENABle", Op::Switch(Key::Display, true)),
            (
                "TRACe#:TYPE",
                Op::Words(
                    Key::TraceMode,
                    &[("WRITe", Word::Write), ("AVERage", Word::Average)],
                ),
            ),
            (
                "[SENSe]:AVERage:COUNt",
                count(Key::Averages, 1.0, 10_000.0, 100.0),
            ),
            (
                "[SENSe]:AVERage:TYPE",
                Op::Words(
                    Key::AverageType,
                    &[("LOG", Word::Log), ("RMS", Word::Power)],
                ),
            ),
            (
                "FORMat:[TRACe]:[DATA]",
                Op::Words(
                    Key::Format,
                    &[
                        ("ASCii", Word::Text),
                        ("REAL,32", Word::Real32),
                        ("REAL,64", Word::Real64),
                    ],
                ),
            ),
            (
                "FORMat:BORDer",
                Op::Words(
                    Key::ByteOrder,
                    &[("NORMal", Word::BigEndian), ("SWAPped", Word::LittleEndian)],
                ),
            ),
            ("TRACe:[DATA]", Op::Trace("TRACE1")),
            (
                "STATus:QUEStionable:INTegrity:[CONDition|EVENt]",
                Op::Overload(16),
            ),
        ],
    ],
    bandwidths: &[
        1.0, 1.1, 1.2, 1.3, 1.5, 1.6, 1.8, 2.0, 2.2, 2.4, 2.7, 3.0, 3.3, 3.6, 3.9, 4.3, 4.7, 5.1,
        5.6, 6.2, 6.8, 7.5, 8.2, 9.1,
    ],
    attenuation_step: 2.0,
    scientific: true,
    quirks: Quirks::NONE,
};

pub const GENERATOR: Dialect = Dialect {
    family: "keysight-mxg",
    class: Class::Generator,
    identity: "Agilent Technologies, N5183A",
    commands: &[
        COMMON,
        &[
            (
                "[SOURce]:FREQuency:[CW|FIXed]",
                hertz(Key::Frequency, 100e3, 20e9, 1e9),
            ),
            (
                "[SOURce]:FREQuency:MODE",
                Op::Words(Key::Mode, &[("CW", Word::Usual), ("FIXed", Word::Usual)]),
            ),
            (
                "[SOURce]:POWer:[LEVel]:[IMMediate]:[AMPLitude]",
                dbm(Key::ShownLevel, -130.0, 25.0, -110.0),
            ),
            (
                "[SOURce]:POWer:[LEVel]:[IMMediate]:OFFSet",
                db(Key::LevelOffset, -200.0, 200.0, 0.0),
            ),
            (
                "[SOURce]:POWer:MODE",
                Op::Words(Key::LevelMode, &[("FIXed", Word::Usual)]),
            ),
            (
                "[SOURce]:POWer:REFerence:STATe",
                Op::Switch(Key::Relative, false),
            ),
            (
                "UNIT:POWer",
                Op::Words(Key::LevelUnit, &[("DBM", Word::Usual)]),
            ),
            ("OUTPut:[STATe]", Op::Switch(Key::Output, false)),
            (
                "OUTPut:MODulation:[STATe]",
                Op::Switch(Key::Modulation, true),
            ),
            ("STATus:QUEStionable:POWer:CONDition", Op::Tripped),
        ],
    ],
    ..ANALYZER
};
