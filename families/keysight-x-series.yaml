format: 1
name: keysight-x-series
title: Keysight X-series signal analyzers
makers: [Keysight, Agilent]
models: [N9000, N9010, N9020, N9021, N9030, N9032, N9038, N9040, N9041, N9042, N9048]
unverified:
  - {fact: 'that `:SYST:ERR?` answers `+0,"No error"` when the queue is empty', tested_by: errors}
  - {fact: that `*OPC?` after `:INIT:IMM` waits for all the averages, tested_by: averaging}
  - {fact: that it takes the commands under `clear`, tested_by: clear}
  - that the entries with a positive code are notices, unless they name an unlocked loop or a failure
tells_ranges: true
errors: ":SYST:ERR?"
notice_codes: [1, 32767]
completion: "*OPC?"
joins_queries: true
setup: [":INST:SEL SA", "*RST", ":CONF:SAN", ":INIT:CONT OFF", ":FORM REAL,64", ":FORM:BORD SWAP"]
# These belong to the input, and `*RST` leaves them as they are.
clear:
  external_gain: ":CORR:SA:GAIN 0"
  corrections: ":CORR:CSET:ALL OFF"
  input_impedance: ":CORR:IMP 50"
  input: ":FEED RF"
  frequency_offset: ":FREQ:OFFS 0"
# It would otherwise stop for many seconds in the middle of a run.
suspend:
  alignment: {"off": ":CAL:AUTO OFF", "on": ":CAL:AUTO ON"}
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
  preamplifier: ":POW:GAIN"
  sweep_time: ":SWE:TIME?"
  set_sweep_time: {command: ":SWE:TIME", automatic: ":SWE:TIME:AUTO ON"}
  detector:
    command: ":DET:TRAC1"
    # AVER is the RMS detector when the average type is RMS, which the driver then sets.
    words: {peak: [POS], sample: [SAMP], rms: [AVER], negative_peak: [NEG]}
  averaging:
    count: {command: ":AVER:COUN", min: 1, max: 10000}
    mode: {command: ":TRAC1:TYPE", words: {single: [WRIT], average: [AVER], max_hold: [MAXH]}}
    type: {command: ":AVER:TYPE", words: {log: [LOG], power: [RMS]}}
  trigger: ":INIT:IMM"
  trace: ":TRAC? TRACE1"
  encoding: f64_little_endian
  overload: {query: ":STAT:QUES:INT:COND?", latched: ":STAT:QUES:INT?", overload: 48, uncalibrated: 8}
  # Bit 3 above only sums this register up, and `*CLS` may hide it.
  timing: {query: ":STAT:QUES:INT:UNC:COND?", uncalibrated: 1}
by_model:
  - models: [N9000, N9010]
    analyzer: {reference_level: {max: 23}, max_input: 30}
