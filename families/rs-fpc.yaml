format: 1
name: rs-fpc
title: Rohde & Schwarz FPC1000 and FPC1500 analyzers
makers: [Rohde]
models: [FPC]
unverified:
  - {fact: that `*OPC?` waits for the sweep, tested_by: sweep_end}
  - {fact: that it takes the commands under `clear`, tested_by: clear}
  - that bits 0 and 2 of its power register mean overload, as on the maker's other analyzers
errors: "SYST:ERR?"
completion: "*OPC?"
# No source gives the byte order, so traces are text.
setup: ["*RST", "INIT:CONT OFF"]
optional_setup: ["FORM ASC"]
clear:
  level_unit: "UNIT:POW DBM"
  reference_offset: "DISP:TRAC:Y:RLEV:OFFS 0"
  frequency_offset: "FREQ:OFFS 0"
  corrections: "CORR:TRAN1 OFF"
  second_correction: "CORR:TRAN2 OFF"
analyzer:
  start: "FREQ:STAR"
  stop: "FREQ:STOP"
  center: "FREQ:CENT"
  span: "FREQ:SPAN"
  points: {min: 1183, max: 1183}
  rbw: {command: "BAND", min: 1, max: 3e6}
  vbw: {command: "BAND:VID", min: 1, max: 3e6}
  attenuation: {command: "INP:ATT", min: 0, max: 40, step: 5}
  reference_level: {command: "DISP:TRAC:Y:RLEV", min: -130, max: 30}
  preamplifier: "INP:GAIN:STAT"
  sweep_time: "SWE:TIME?"
  set_sweep_time: {command: "SWE:TIME", automatic: "SWE:TIME:AUTO ON"}
  detector: {command: "DET", words: {peak: [POS], sample: [SAMP], rms: [RMS], negative_peak: [NEG]}}
  trigger: "INIT"
  trace: "TRAC? TRACE1"
  encoding: text
  overload: {query: "STAT:QUES:POW:COND?", optional: true, overload: 5}
