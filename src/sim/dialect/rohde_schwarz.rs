//! Rohde & Schwarz analyzers and generators.

use super::{
    ALC, ANALYZER_OFFSETS, COMMON, Class, Command, Dialect, FIXED_MODES, FREQUENCY_MULTIPLIER,
    FREQUENCY_OFFSET, Key, LEVEL_UNIT, Op, Quirks, SWEPT, Word, count, db, dbm, hertz, seconds,
    tuning,
};

const DETECTORS: &[(&str, Word)] = &[
    ("APEak", Word::Peak),
    ("POSitive", Word::Peak),
    ("SAMPle", Word::Sample),
    ("RMS", Word::Rms),
    ("NEGative", Word::NegativePeak),
];

const FS: &[Command] = &[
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
            &[
                ("WRITe", Word::Write),
                ("AVERage", Word::Average),
                ("MAXHold", Word::MaxHold),
            ],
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
    ("[SENSe#]:SWEep:DURation", seconds(Key::SweepDuration)),
    ("INPut#:GAIN:STATe", Op::Switch(Key::Preamplifier, false)),
    (
        "[SENSe#]:CORRection:TRANsducer#:[STATe]",
        Op::Switch(Key::Corrections, false),
    ),
];

pub const ANALYZER: Dialect = Dialect {
    family: "rs-fs",
    maker: "rs",
    class: Class::Analyzer,
    identity: "Rohde&Schwarz,FSW-26",
    commands: &[COMMON, SWEPT, &tuning(26.5e9), ANALYZER_OFFSETS, FS],
    bandwidths: &[1.0, 2.0, 3.0, 5.0],
    attenuation_step: 1.0,
    scientific: false,
    quirks: Quirks {
        states_capture_time: true,
        ..Quirks::NONE
    },
};

pub const FSV: Dialect = Dialect {
    identity: "Rohde&Schwarz,FSV-13",
    commands: &[
        &[(
            "[SENSe#]:AVERage:TYPE",
            Op::Words(
                Key::AverageType,
                &[("VIDeo", Word::Log), ("POWer", Word::Power)],
            ),
        )],
        COMMON,
        SWEPT,
        &tuning(13.6e9),
        ANALYZER_OFFSETS,
        FS,
    ],
    ..ANALYZER
};

pub const FSWP: Dialect = Dialect {
    identity: "Rohde&Schwarz,FSWP-26",
    commands: &[
        &[(
            "INSTrument:[SELect]",
            Op::Words(
                Key::Mode,
                &[("PNOise", Word::Unusual), ("SANalyzer", Word::Usual)],
            ),
        )],
        COMMON,
        SWEPT,
        &tuning(26.5e9),
        ANALYZER_OFFSETS,
        FS,
    ],
    ..ANALYZER
};

/// Where the FSP and the FSU differ from their successors.
const OLDER: &[Command] = &[
    ("STATus:QUEStionable:CONDition", Op::Answer("0")),
    (
        "STATus:QUEStionable:POWer:[CONDition|EVENt]",
        Op::Overload(9),
    ),
    ("[SENSe#]:SWEep:DURation", Op::Unknown),
    (
        "[SENSe#]:AVERage:TYPE",
        Op::Words(Key::AverageType, &[("VIDeo", Word::Log)]),
    ),
];

pub const FSP: Dialect = Dialect {
    family: "rs-fsp",
    identity: "Rohde&Schwarz,FSP-13",
    commands: &[OLDER, COMMON, SWEPT, &tuning(13.6e9), ANALYZER_OFFSETS, FS],
    bandwidths: &[1.0, 3.0],
    attenuation_step: 10.0,
    quirks: Quirks {
        points: &[501, 125, 251, 1001, 2001, 4001, 8001],
        ..Quirks::NONE
    },
    ..ANALYZER
};

pub const FSU: Dialect = Dialect {
    identity: "Rohde&Schwarz,FSU-8",
    commands: &[OLDER, COMMON, SWEPT, &tuning(8e9), ANALYZER_OFFSETS, FS],
    bandwidths: ANALYZER.bandwidths,
    attenuation_step: 5.0,
    quirks: Quirks {
        points: &[
            625, 155, 313, 1251, 1999, 2501, 5001, 10_001, 20_001, 30_001,
        ],
        ..Quirks::NONE
    },
    ..FSP
};

/// Where the FPC and the FPH differ. Their top frequency is that of the paper's bench, and no real one's.
const SMALL: &[Command] = &[
    ("INPut#:ATTenuation", db(Key::Attenuation, 0.0, 40.0, 10.0)),
    (
        "[SENSe#]:CORRection:TRAN2:[STATe]",
        Op::Switch(Key::Other, false),
    ),
    (
        "INSTrument:[SELect]",
        Op::Words(Key::Mode, &[("SANalyzer", Word::Usual)]),
    ),
    ("[SENSe#]:SWEep:POINts|DURation", Op::Unknown),
];

pub const FPC: Dialect = Dialect {
    family: "rs-fpc",
    identity: "Rohde&Schwarz,FPC1500",
    commands: &[SMALL, COMMON, SWEPT, &tuning(8e9), ANALYZER_OFFSETS, FS],
    bandwidths: &[1.0, 3.0],
    attenuation_step: 5.0,
    quirks: Quirks {
        points: &[1183],
        ..Quirks::NONE
    },
    ..ANALYZER
};

pub const FPH: Dialect = Dialect {
    family: "rs-fph",
    identity: "Rohde&Schwarz,FPH",
    quirks: Quirks {
        points: &[711],
        takes_bare_megahertz: true,
        ..Quirks::NONE
    },
    ..FPC
};

const SOURCE: &[Command] = &[
    (
        "[SOURce#]:FREQuency:[CW|FIXed]",
        hertz(Key::Frequency, 100e3, 20e9, 1e9),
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
        "[SOURce#]:CORRection:[STATe]",
        Op::Switch(Key::UserCorrection, false),
    ),
    (
        "[SOURce#]:AM|FM|PM|PULM|IQ:STATe",
        Op::Switch(Key::Modulation, false),
    ),
    (
        "OUTPut#:AMODe",
        Op::Words(
            Key::AttenuatorMode,
            &[("AUTO", Word::Usual), ("FIXed", Word::Unusual)],
        ),
    ),
    LEVEL_UNIT,
    ALC,
    FREQUENCY_OFFSET,
    ("OUTPut#:[STATe]", Op::Switch(Key::Output, false)),
    ("OUTPut#:PROTection:TRIPped", Op::Tripped(1)),
];

/// What the SML lacks.
const NEWER_SOURCE: &[Command] = &[
    FREQUENCY_MULTIPLIER,
    (
        "[SOURce#]:MODulation:[ALL]:[STATe]",
        Op::Switch(Key::Modulation, false),
    ),
    ("DISPlay:UPDate", Op::Switch(Key::Display, true)),
];

pub const GENERATOR: Dialect = Dialect {
    family: "rs-sm",
    class: Class::Generator,
    identity: "Rohde&Schwarz,SMB100A",
    commands: &[
        &[
            ("SYSTem:ERRor:ALL", Op::AllErrors),
            (
                "[SOURce#]:POWer:POWer",
                dbm(Key::Level, -130.0, 25.0, -30.0),
            ),
        ],
        COMMON,
        FIXED_MODES,
        SOURCE,
        NEWER_SOURCE,
    ],
    ..ANALYZER
};

pub const VECTOR: Dialect = Dialect {
    identity: "Rohde&Schwarz,SMBV100B",
    commands: &[
        &[
            ("MMEMory:DATA", Op::StoreWaveform),
            ("[SOURce#]:BB:ARBitrary:WAVeform:SELect", Op::SelectWaveform),
            (
                "[SOURce#]:BB:ARBitrary:STATe",
                Op::Switch(Key::Playing, false),
            ),
            (
                "[SOURce#]:AM|FM|PM|PULM:STATe",
                Op::Switch(Key::AnalogModulation, true),
            ),
        ],
        GENERATOR.commands[0],
        COMMON,
        FIXED_MODES,
        SOURCE,
        NEWER_SOURCE,
    ],
    ..GENERATOR
};

pub const SMU: Dialect = Dialect {
    identity: "Rohde&Schwarz,SMU200A",
    commands: &[COMMON, FIXED_MODES, SOURCE, NEWER_SOURCE],
    ..GENERATOR
};

pub const SML: Dialect = Dialect {
    family: "rs-sml",
    identity: "ROHDE&SCHWARZ,SML03",
    commands: &[COMMON, FIXED_MODES, SOURCE],
    ..GENERATOR
};
