//! Keysight analyzers and generators.

use super::{
    ALC, ANALYZER_OFFSETS, ATTENUATOR_AUTO, COMMON, CORRECTION_SETS, Class, Command, Dialect,
    FIXED_MODES, FREQUENCY_MULTIPLIER, FREQUENCY_OFFSET, Key, LEVEL_UNIT, Op, Quirks, SWEPT, Word,
    count, db, dbm, hertz, seconds, tuning,
};

const DETECTORS: &[(&str, Word)] = &[
    ("NORMal", Word::Peak),
    ("POSitive", Word::Peak),
    ("SAMPle", Word::Sample),
    ("AVERage", Word::Rms),
    ("NEGative", Word::NegativePeak),
];

const X_SERIES: &[Command] = &[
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
            &[
                ("WRITe", Word::Write),
                ("AVERage", Word::Average),
                ("MAXHold", Word::MaxHold),
            ],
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
        "[SENSe]:POWer:[RF]:GAIN:[STATe]",
        Op::Switch(Key::Preamplifier, false),
    ),
    (
        "[SENSe]:CORRection:SA:GAIN",
        db(Key::ExternalGain, -120.0, 120.0, 0.0),
    ),
    (
        "[SENSe]:CORRection:IMPedance",
        count(Key::Other, 50.0, 75.0, 50.0),
    ),
    (
        "[SENSe]:FEED",
        Op::Words(Key::Other, &[("RF", Word::Usual)]),
    ),
    ("CALibration:AUTO", Op::Switch(Key::AutoAlign, true)),
    (
        "STATus:QUEStionable:INTegrity:UNCalibrated:CONDition",
        Op::Answer("0"),
    ),
    (
        "STATus:QUEStionable:INTegrity:[CONDition|EVENt]",
        Op::Overload(16),
    ),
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
        ANALYZER_OFFSETS,
        CORRECTION_SETS,
        X_SERIES,
    ],
    bandwidths: &[
        1.0, 1.1, 1.2, 1.3, 1.5, 1.6, 1.8, 2.0, 2.2, 2.4, 2.7, 3.0, 3.3, 3.6, 3.9, 4.3, 4.7, 5.1,
        5.6, 6.2, 6.8, 7.5, 8.2, 9.1,
    ],
    attenuation_step: 2.0,
    scientific: true,
    quirks: Quirks::NONE,
};

pub const EXA: Dialect = Dialect {
    identity: "Keysight Technologies,N9010A",
    commands: &[
        &[(
            "DISPlay:WINDow#:TRACe:Y:[SCALe]:RLEVel",
            dbm(Key::Reference, -170.0, 23.0, 0.0),
        )],
        COMMON,
        SWEPT,
        &tuning(26.5e9),
        ANALYZER_OFFSETS,
        CORRECTION_SETS,
        X_SERIES,
    ],
    ..ANALYZER
};

/// Where the ESA and the PSA differ from the X-series.
const OLDER: &[Command] = &[
    (
        "[SENSe]:SWEep:POINts",
        count(Key::Points, 101.0, 8192.0, 401.0),
    ),
    (
        "[SENSe]:DETector:[FUNCtion]",
        Op::Words(Key::Detector, DETECTORS),
    ),
    (
        "[SENSe]:CORRection:OFFSet:[MAGNitude]",
        db(Key::ExternalGain, -81.9, 81.9, 0.0),
    ),
    ("[SENSe]:DETector:TRACe#", Op::Unknown),
    ("[SENSe]:CORRection:SA:GAIN", Op::Unknown),
    ("TRACe#:TYPE", Op::Unknown),
];

pub const PSA: Dialect = Dialect {
    family: "keysight-psa",
    identity: "Agilent Technologies, E4440A",
    commands: &[
        OLDER,
        COMMON,
        SWEPT,
        &tuning(26.5e9),
        ANALYZER_OFFSETS,
        CORRECTION_SETS,
        X_SERIES,
    ],
    ..ANALYZER
};

/// Without the option for narrow filters.
pub const ESA: Dialect = Dialect {
    family: "keysight-esa",
    identity: "Hewlett-Packard, E4405B",
    commands: &[
        &[
            (
                "[SENSe]:BANDwidth|BWIDth:[RESolution]",
                hertz(Key::Rbw, 1e3, 5e6, 3e6),
            ),
            (
                "[SENSe]:BANDwidth|BWIDth:VIDeo",
                hertz(Key::Vbw, 30.0, 3e6, 3e6),
            ),
            (
                "[SENSe]:AVERage:TYPE",
                Op::Words(
                    Key::AverageType,
                    &[("VIDeo", Word::Log), ("RMS", Word::Power)],
                ),
            ),
            (
                "DISPlay:WINDow:TRACe:X:[SCALe]:OFFSet",
                hertz(Key::FrequencyOffset, -1e11, 1e11, 0.0),
            ),
            ("[SENSe]:FREQuency:OFFSet", Op::Unknown),
        ],
        OLDER,
        COMMON,
        SWEPT,
        &tuning(13.2e9),
        ANALYZER_OFFSETS,
        CORRECTION_SETS,
        X_SERIES,
    ],
    bandwidths: &[1.0, 3.0],
    attenuation_step: 5.0,
    ..ANALYZER
};

pub const FIELDFOX: Dialect = Dialect {
    family: "keysight-fieldfox",
    identity: "Keysight Technologies,N9918A",
    commands: &[
        COMMON,
        SWEPT,
        &tuning(26.5e9),
        &[
            (
                "INSTrument:[SELect]",
                Op::Words(
                    Key::Mode,
                    &[("\"CAT\"", Word::Unusual), ("\"SA\"", Word::Usual)],
                ),
            ),
            (
                "[SENSe]:BANDwidth:[RESolution]",
                hertz(Key::Rbw, 10.0, 2e6, 2e6),
            ),
            ("[SENSe]:BANDwidth:VIDeo", hertz(Key::Vbw, 1.0, 2e6, 2e6)),
            (
                "[SENSe]:SWEep:POINts",
                count(Key::Points, 2.0, 10_001.0, 401.0),
            ),
            ("[SENSe]:SWEep:MTIMe", seconds(Key::SweepDuration)),
            (
                "[SENSe]:DETector:FUNCtion",
                Op::Words(Key::Detector, DETECTORS),
            ),
            (
                "[SENSe]:POWer:[RF]:ATTenuation",
                db(Key::Attenuation, 0.0, 30.0, 10.0),
            ),
            (
                "[SENSe]:POWer:[RF]:GAIN:[STATe]",
                Op::Switch(Key::Preamplifier, false),
            ),
            (
                "[SENSe]:POWer:[RF]:EXTGain",
                db(Key::ExternalGain, -100.0, 100.0, 0.0),
            ),
            (
                "[SENSe]:AMPLitude:UNIT",
                Op::Words(Key::LevelUnit, &[("DBM", Word::Usual)]),
            ),
            (
                "[SENSe]:AMPLitude:CORRections:STATe",
                Op::Switch(Key::Corrections, false),
            ),
            (
                "DISPlay:WINDow:TRACe#:Y:[SCALe]:RLEVel",
                dbm(Key::Reference, -210.0, 90.0, 0.0),
            ),
            (
                "TRACe#:TYPE",
                Op::Words(Key::TraceMode, &[("CLRW", Word::Write)]),
            ),
            (
                "FORMat:[DATA]",
                Op::Words(
                    Key::Format,
                    &[("ASCii,0", Word::Text), ("REAL,32", Word::Real32)],
                ),
            ),
            ("TRACe#:DATA", Op::Trace("")),
        ],
    ],
    bandwidths: &[1.0, 1.5, 2.0, 3.0, 5.0, 7.5],
    attenuation_step: 5.0,
    ..ANALYZER
};

const SOURCE: &[Command] = &[
    (
        "[SOURce]:FREQuency:[CW|FIXed]",
        hertz(Key::Frequency, 100e3, 20e9, 1e9),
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
        "[SOURce]:POWer:REFerence:STATe",
        Op::Switch(Key::Relative, false),
    ),
    (
        "[SOURce]:FREQuency:REFerence:STATe",
        Op::Switch(Key::RelativeFrequency, false),
    ),
    (
        "[SOURce]:CORRection:[STATe]",
        Op::Switch(Key::UserCorrection, false),
    ),
    (
        "[SOURce]:POWer:ALC:SOURce",
        Op::Words(Key::AlcSource, &[("INTernal", Word::Usual)]),
    ),
    LEVEL_UNIT,
    ALC,
    ATTENUATOR_AUTO,
    FREQUENCY_OFFSET,
    FREQUENCY_MULTIPLIER,
    ("OUTPut:[STATe]", Op::Switch(Key::Output, false)),
    (
        "OUTPut:MODulation:[STATe]",
        Op::Switch(Key::Modulation, true),
    ),
    ("STATus:QUEStionable:POWer:CONDition", Op::Tripped(1)),
];

/// Unlike a real N5183A it flags a trip, as most of its family do.
pub const GENERATOR: Dialect = Dialect {
    family: "keysight-mxg",
    class: Class::Generator,
    identity: "Agilent Technologies, N5183A",
    commands: &[COMMON, FIXED_MODES, SOURCE],
    ..ANALYZER
};

const ARBITRARY: &[Command] = &[
    ("MMEMory:DATA", Op::StoreWaveform),
    ("[SOURce]:RADio:ARB:WAVeform", Op::SelectWaveform),
    (
        "[SOURce]:RADio:ARB:SCLock:RATE",
        hertz(Key::SampleRate, 1e3, 200e6, 100e6),
    ),
    (
        "[SOURce]:RADio:ARB:RSCaling",
        Op::Number {
            key: Key::Other,
            unit: None,
            range: [1.0, 100.0],
            preset: 70.0,
        },
    ),
    (
        "[SOURce]:RADio:ARB:[STATe]",
        Op::Switch(Key::Playing, false),
    ),
    (
        "[SOURce]:AM|FM|PM|PULM:STATe",
        Op::Switch(Key::AnalogModulation, true),
    ),
];

pub const VECTOR: Dialect = Dialect {
    identity: "Agilent Technologies, N5182B",
    commands: &[COMMON, FIXED_MODES, SOURCE, ARBITRARY],
    ..GENERATOR
};

pub const PSG: Dialect = Dialect {
    identity: "Agilent Technologies, E8257D",
    commands: &[
        &[("STATus:QUEStionable:POWer:CONDition", Op::Tripped(0))],
        COMMON,
        FIXED_MODES,
        SOURCE,
    ],
    ..GENERATOR
};

pub const ESG: Dialect = Dialect {
    family: "keysight-esg",
    identity: "Agilent Technologies, E4438C",
    commands: &[
        &[
            (
                "[SOURce]:FREQuency:[CW|FIXed]",
                hertz(Key::Frequency, 250e3, 6e9, 1e9),
            ),
            (
                "[SOURce]:POWer:[LEVel]:[IMMediate]:[AMPLitude]",
                dbm(Key::ShownLevel, -136.0, 20.0, -136.0),
            ),
        ],
        COMMON,
        FIXED_MODES,
        SOURCE,
        ARBITRARY,
    ],
    ..GENERATOR
};
