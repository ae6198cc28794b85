format: 1
name: rs-fs
title: Rohde & Schwarz FSV, FSW and FPL analyzers
makers: [Rohde]
models: [FSV, FSW, FPL]
unverified:
  - the FPL's model names
  - that `SWE:TIME?` and `TRAC:DATA:X? TRACE1` answer; the driver goes on without them if they do not
  - that models other than the FSV3000 answer `STAT:QUES:TIME:COND?`; likewise
  - that the older FSV takes at most 32001 points
tells_ranges: true
errors: "SYST:ERR?"
completion: "*OPC?"
joins_queries: true
setup: ["*RST", "INIT:CONT OFF", "FORM REAL,32"]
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
  sweep_time: "SWE:TIME?"
  detector:
    command: "DET"
    words: {peak: [POS], sample: [SAMP], rms: [RMS], negative_peak: [NEG]}
  averaging:
    count: {command: "SWE:COUN", min: 1, max: 32767}
    mode: {command: "DISP:TRAC:MODE", words: {single: [WRIT], average: [AVER]}}
    type: {command: "AVER:TYPE", words: {log: [LOG, VID], power: [POW]}}
  trigger: "INIT"
  trace: "TRAC? TRACE1"
  trace_frequencies: "TRAC:DATA:X? TRACE1"
  encoding: f32_little_endian
  # Bit 1 means underload on the older FSV, so it is left out.
  overload: {query: "STAT:QUES:POW:COND?", latched: "STAT:QUES:POW?", overload: 5, tripped: 8}
  timing: {query: "STAT:QUES:TIME:COND?", uncalibrated: 2}
