format: 1
name: keysight-fieldfox
title: Keysight FieldFox handheld analyzers, in SA mode
makers: [Keysight, Agilent]
models: [N99]
unverified:
  - {fact: that `*OPC?` waits for the sweep, tested_by: sweep_end}
  - {fact: that it takes the commands under `clear`, tested_by: clear}
  - {fact: the range of the reference level, tested_by: reference_level}
errors: "SYST:ERR?"
completion: "*OPC?"
# Its words for the byte order are the reverse of other analyzers', so traces are text.
setup: ["*RST", 'INST "SA"', "INIT:CONT 0"]
optional_setup: ["FORM ASC,0"]
clear:
  level_unit: "AMPL:UNIT DBM"
  external_gain: "POW:EXTG 0"
  corrections: "AMPL:CORR:STAT OFF"
  preamplifier: "POW:GAIN OFF"
  trace_mode: "TRAC1:TYPE CLRW"
analyzer:
  start: "FREQ:STAR"
  stop: "FREQ:STOP"
  center: "FREQ:CENT"
  span: "FREQ:SPAN"
  points: {command: "SWE:POIN", min: 2, max: 10001}
  rbw: {command: "BAND", min: 10, max: 2e6}
  vbw: {command: "BAND:VID", min: 1, max: 2e6}
  attenuation: {command: "POW:ATT", min: 0, max: 30, step: 5}
  reference_level: {command: "DISP:WIND:TRAC:Y:RLEV", min: -150, max: 24}
  preamplifier: "POW:GAIN"
  sweep_time: "SWE:MTIM?"
  sweep_time_lags: true
  detector: {command: "DET:FUNC", words: {peak: [POS], sample: [SAMP], rms: [AVER], negative_peak: [NEG]}}
  trigger: "INIT"
  trace: "TRAC1:DATA?"
  encoding: text
