format: 1
name: rs-fsp
title: Rohde & Schwarz FSP, FSU and FSQ analyzers
makers: [Rohde]
models: [FSP, FSU, FSQ]
unverified:
  - {fact: the list of point counts, tested_by: points}
  - {fact: the attenuator's steps and range, tested_by: attenuation}
  - {fact: that it takes the commands under `clear`, tested_by: clear}
  - that `*RST` switches every transducer factor off
errors: "SYST:ERR?"
completion: "*OPC?"
setup: ["*RST", "INIT:CONT OFF", "FORM REAL,32"]
clear:
  level_unit: "CALC:UNIT:POW DBM"
  reference_offset: "DISP:WIND:TRAC:Y:RLEV:OFFS 0"
  frequency_offset: "FREQ:OFFS 0"
  corrections: "CORR:TRAN OFF"
display: {"off": "SYST:DISP:UPD OFF", "on": "SYST:DISP:UPD ON"}
analyzer:
  start: "FREQ:STAR"
  stop: "FREQ:STOP"
  center: "FREQ:CENT"
  span: "FREQ:SPAN"
  points: {command: "SWE:POIN", allowed: [125, 251, 501, 1001, 2001, 4001, 8001]}
  rbw: {command: "BAND", min: 10, max: 10e6}
  vbw: {command: "BAND:VID", min: 1, max: 10e6}
  attenuation: {command: "INP:ATT", min: 0, max: 70, step: 10}
  reference_level: {command: "DISP:WIND:TRAC:Y:RLEV", min: -130, max: 30}
  preamplifier: "INP:GAIN:STAT"
  sweep_time: "SWE:TIME?"
  set_sweep_time: {command: "SWE:TIME", automatic: "SWE:TIME:AUTO ON"}
  detector: {command: "DET", words: {peak: [POS], sample: [SAMP], rms: [RMS], negative_peak: [NEG]}}
  trigger: "INIT"
  trace: "TRAC? TRACE1"
  encoding: f32_little_endian
  # Bit 1 means underload. Bit 3 is an overload too, and not the protection of later models.
  overload: {query: "STAT:QUES:POW:COND?", latched: "STAT:QUES:POW?", overload: 13}
  timing: {query: "STAT:QUES:COND?", uncalibrated: 256}
by_model:
  # Phase-noise analyzers, which start in another mode.
  - models: [FSUP, FSPN]
    setup: ["*RST", "INST SAN", "INIT:CONT OFF", "FORM REAL,32"]
    analyzer: &fsu
      points: {allowed: [155, 313, 625, 1251, 2501, 5001, 10001, 20001, 30001]}
      attenuation: {max: 75, step: 5}
  - models: [FSU, FSQ]
    analyzer: *fsu
