format: 1
name: keysight-esa
title: Keysight ESA analyzers, E4401B to E4411B
makers: [Keysight, Agilent, Hewlett]
models: [E4401, E4402, E4403, E4404, E4405, E4407, E4408, E4411]
unverified:
  - {fact: that `*OPC?` waits for the sweep, tested_by: sweep_end}
  - {fact: that it takes up to 8192 points, tested_by: points}
  - {fact: that it takes the commands under `clear`, tested_by: clear}
  - that bits 4 and 3 of the integrity register mean overload and an uncalibrated sweep
errors: ":SYST:ERR?"
completion: "*OPC?"
setup: ["*RST", ":INIT:CONT OFF", ":FORM REAL,32", ":FORM:BORD SWAP"]
clear:
  level_unit: ":UNIT:POW DBM"
  external_gain: ":CORR:OFFS:MAGN 0"
  corrections: ":CORR:CSET:ALL OFF"
  reference_offset: ":DISP:WIND:TRAC:Y:RLEV:OFFS 0"
  frequency_offset: ":DISP:WIND:TRAC:X:OFFS 0"
suspend:
  alignment: {"off": ":CAL:AUTO OFF", "on": ":CAL:AUTO ON"}
analyzer:
  start: ":FREQ:STAR"
  stop: ":FREQ:STOP"
  center: ":FREQ:CENT"
  span: ":FREQ:SPAN"
  points: {command: ":SWE:POIN", min: 101, max: 8192}
  rbw: {command: ":BAND", min: 1, max: 3e6}
  vbw: {command: ":BAND:VID", min: 1, max: 3e6}
  attenuation: {command: ":POW:ATT", min: 0, max: 60, step: 5}
  reference_level: {command: ":DISP:WIND:TRAC:Y:RLEV", min: -140, max: 30}
  preamplifier: ":POW:GAIN"
  sweep_time: ":SWE:TIME?"
  set_sweep_time: {command: ":SWE:TIME", automatic: ":SWE:TIME:AUTO ON"}
  detector:
    command: ":DET"
    # AVER is the RMS detector when the average type is RMS, which the driver then sets.
    words: {peak: [POS], sample: [SAMP], rms: [AVER], negative_peak: [NEG]}
  average_type: {command: ":AVER:TYPE", words: {log: [VID, LOG], power: [RMS]}}
  trigger: ":INIT:IMM"
  trace: ":TRAC:DATA? TRACE1"
  encoding: f32_little_endian
  overload: {query: ":STAT:QUES:INT:COND?", optional: true, overload: 16, uncalibrated: 8}
by_model:
  - models: [E4403, E4408, E4411]
    analyzer: {points: {command: null, min: 401, max: 401}}
