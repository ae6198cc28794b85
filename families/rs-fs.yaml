format: 1
name: rs-fs
title: Rohde & Schwarz FSV, FSW and FPL analyzers
makers: [Rohde]
models: [FSV, FSW, FPL]
unverified:
  - the FPL's model names
  - {fact: "that `SWE:DUR?` answers; without it `SWE:TIME?` is asked", tested_by: sweep_duration}
  - {fact: "that `TRAC:DATA:X? TRACE1` answers; the driver goes on without it", tested_by: trace_frequencies}
  - {fact: "that it answers `STAT:QUES:TIME:COND?`; likewise", tested_by: timing}
  - {fact: that the highest number of points is right, tested_by: points}
  - {fact: that it takes the commands under `clear`, tested_by: clear}
  - that `*RST` switches every transducer factor off
tells_ranges: true
errors: "SYST:ERR?"
completion: "*OPC?"
joins_queries: true
setup: ["*RST", "INIT:CONT OFF", "FORM REAL,32"]
clear:
  level_unit: "CALC:UNIT:POW DBM"
  reference_offset: "DISP:WIND:TRAC:Y:SCAL:RLEV:OFFS 0"
  frequency_offset: "FREQ:OFFS 0"
  corrections: "CORR:TRAN OFF"
display: {"off": "SYST:DISP:UPD OFF", "on": "SYST:DISP:UPD ON"}
analyzer:
  start: "FREQ:STAR"
  stop: "FREQ:STOP"
  center: "FREQ:CENT"
  span: "FREQ:SPAN"
  points: {command: "SWE:POIN", min: 101, max: 32001}
  rbw: {command: "BAND", min: 1, max: 10e6}
  vbw: {command: "BAND:VID", min: 1, max: 10e6}
  attenuation: {command: "INP:ATT", min: 0, max: 75}
  reference_level: {command: "DISP:WIND:TRAC:Y:SCAL:RLEV", min: -130, max: 30}
  preamplifier: "INP:GAIN:STAT"
  sweep_time: "SWE:TIME?"
  # In FFT mode the sweep time is that of the capture alone.
  sweep_duration: "SWE:DUR?"
  set_sweep_time: {command: "SWE:TIME", automatic: "SWE:TIME:AUTO ON"}
  detector:
    command: "DET"
    words: {peak: [POS], sample: [SAMP], rms: [RMS], negative_peak: [NEG]}
  averaging:
    count: {command: "SWE:COUN", min: 1, max: 32767}
    mode: {command: "DISP:TRAC:MODE", words: {single: [WRIT], average: [AVER], max_hold: [MAXH]}}
    type: {command: "AVER:TYPE", words: {log: [LOG, VID], power: [POW]}}
  trigger: "INIT"
  trace: "TRAC? TRACE1"
  trace_frequencies: "TRAC:DATA:X? TRACE1"
  encoding: f32_little_endian
  # Bit 1 means underload on the older FSV, so it is left out.
  overload: {query: "STAT:QUES:POW:COND?", latched: "STAT:QUES:POW?", overload: 5, tripped: 8}
  timing: {query: "STAT:QUES:TIME:COND?", uncalibrated: 2}
by_model:
  # A phase-noise analyzer, which starts in another mode.
  - models: [FSWP]
    setup: ["*RST", "INST SAN", "INIT:CONT OFF", "FORM REAL,32"]
