format: 1
name: keysight-x-series
title: Keysight X-series signal analyzers
makers: [Keysight, Agilent]
models: [N9000, N9010, N9020, N9021, N9030, N9032, N9038, N9040, N9041, N9042, N9048]
unverified:
  - that `:SYST:ERR?` answers `+0,"No error"` when the queue is empty
  - that `*OPC?` after `:INIT:IMM` waits for all the averages
tells_ranges: true
errors: ":SYST:ERR?"
completion: "*OPC?"
joins_queries: true
setup: [":INST:SEL SA", "*RST", ":CONF:SAN", ":INIT:CONT OFF", ":FORM REAL,64", ":FORM:BORD SWAP"]
analyzer:
  start: ":FREQ:STAR"
  stop: ":FREQ:STOP"
  center: ":FREQ:CENT"
  span: ":FREQ:SPAN"
  points: {command: ":SWE:POIN", min: 1, max: 20001}
  rbw: {command: ":BAND", min: 1, max: 8e6}
  vbw: {command: ":BAND:VID", min: 1, max: 50e6}
  attenuation: {command: ":POW:ATT", min: 0, max: 70}
  reference_level: {command: ":DISP:WIND:TRAC:Y:RLEV", min: -170, max: 30}
  sweep_time: ":SWE:TIME?"
  detector:
    command: ":DET:TRAC1"
    # AVER is the RMS detector when the average type is RMS, which the driver then sets.
    words: {peak: [POS], sample: [SAMP], rms: [AVER], negative_peak: [NEG]}
  averaging:
    count: {command: ":AVER:COUN", min: 1, max: 10000}
    mode: {command: ":TRAC1:TYPE", words: {single: [WRIT], average: [AVER]}}
    type: {command: ":AVER:TYPE", words: {log: [LOG], power: [RMS]}}
  trigger: ":INIT:IMM"
  trace: ":TRAC? TRACE1"
  encoding: f64_little_endian
  overload: {query: ":STAT:QUES:INT:COND?", latched: ":STAT:QUES:INT?", overload: 16, uncalibrated: 8}
