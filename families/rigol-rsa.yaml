format: 1
name: rigol-rsa
title: Rigol RSA3000 and RSA5000 analyzers
makers: [Rigol]
models: [RSA3, RSA5]
unverified:
  - {fact: "that `*OPC?` waits for the sweep; until it is seen to, the sweep time is waited out", tested_by: sweep_end}
  - {fact: "that bandwidths are set as on the DSA800, and their ranges", tested_by: rbw}
  - {fact: "that there is no error queue, so none is read", tested_by: errors}
  - {fact: that it takes the commands under `clear`, tested_by: clear}
completion: "*OPC?"
setup: [":INST:SEL SA", "*RST", ":INIT:CONT OFF", ":FORM:TRAC:DATA REAL,32", ":FORM:BORD NORM"]
clear:
  level_unit: ":UNIT:POW DBM"
  reference_offset: ":DISP:WINDOW:TRAC:Y:SCAL:RLEV:OFFS 0"
  frequency_offset: ":FREQ:OFFS 0"
  external_gain: ":CORR:SA:GAIN 0"
  corrections: ":CORR:CSET:ALL OFF"
analyzer:
  start: ":FREQ:STAR"
  stop: ":FREQ:STOP"
  center: ":FREQ:CENT"
  span: ":FREQ:SPAN"
  points: {command: ":SWE:POIN", min: 101, max: 10001}
  rbw: {command: ":BAND:RES", min: 1, max: 3e6}
  vbw: {command: ":BAND:VID", min: 1, max: 3e6}
  attenuation: {command: ":POW:RF:ATT", min: 0, max: 50}
  reference_level: {command: ":DISP:WINDOW:TRAC:Y:SCAL:RLEV", min: -100, max: 20}
  preamplifier: ":POW:RF:GAIN:STAT"
  sweep_time: ":SWE:TIME?"
  set_sweep_time: {command: ":SWE:TIME", automatic: ":SWE:TIME:AUTO ON"}
  wait_out_sweep: true
  detector: {command: ":DET:TRAC1", words: {peak: [POS], sample: [SAMP], negative_peak: [NEG]}}
  trigger: ":INIT:IMM"
  trace: ":TRAC:DATA? TRACE1"
  encoding: f32_big_endian
