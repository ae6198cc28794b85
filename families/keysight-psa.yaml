format: 1
name: keysight-psa
title: Keysight PSA analyzers, E4440A to E4448A
makers: [Keysight, Agilent]
models: [E4440, E4443, E4445, E4446, E4447, E4448]
unverified:
  - {fact: that `*OPC?` waits for the sweep, tested_by: sweep_end}
  - {fact: that it takes up to 8192 points, tested_by: points}
  - {fact: that it takes the commands under `clear`, tested_by: clear}
  - that bits 4 and 3 of the integrity register mean overload and an uncalibrated sweep
errors: ":SYST:ERR?"
completion: "*OPC?"
setup: [":INST:SEL SA", "*RST", ":INIT:CONT OFF", ":FORM REAL,32", ":FORM:BORD SWAP"]
clear:
  level_unit: ":UNIT:POW DBM"
  external_gain: ":CORR:OFFS:MAGN 0"
  corrections: ":CORR:CSET:ALL OFF"
  reference_offset: ":DISP:WIND:TRAC:Y:RLEV:OFFS 0"
  frequency_offset: ":FREQ:OFFS 0"
suspend:
  alignment: {"off": ":CAL:AUTO OFF", "on": ":CAL:AUTO ON"}
analyzer:
  start: ":FREQ:STAR"
  stop: ":FREQ:STOP"
  center: ":FREQ:CENT"
  span: ":FREQ:SPAN"
  points: {command: ":SWE:POIN", min: 101, max: 8192}
  rbw: {command: ":BAND", min: 1, max: 8e6}
  vbw: {command: ":BAND:VID", min: 1, max: 8e6}
  attenuation: {command: ":POW:ATT", min: 0, max: 70, step: 2}
  reference_level: {command: ":DISP:WIND:TRAC:Y:RLEV", min: -170, max: 30}
  preamplifier: ":POW:GAIN"
  sweep_time: ":SWE:TIME?"
  set_sweep_time: {command: ":SWE:TIME", automatic: ":SWE:TIME:AUTO ON"}
  detector:
    command: ":DET"
    # AVER is the RMS detector when the average type is RMS, which the driver then sets.
    words: {peak: [POS], sample: [SAMP], rms: [AVER], negative_peak: [NEG]}
  average_type: {command: ":AVER:TYPE", words: {log: [LOG], power: [RMS]}}
  trigger: ":INIT:IMM"
  trace: ":TRAC:DATA? TRACE1"
  encoding: f32_little_endian
  overload: {query: ":STAT:QUES:INT:COND?", optional: true, overload: 16, uncalibrated: 8}
