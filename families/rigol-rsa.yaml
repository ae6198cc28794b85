format: 1
name: rigol-rsa
title: Rigol RSA3000 and RSA5000 analyzers
makers: [Rigol]
models: [RSA3, RSA5]
unverified:
  - that `*OPC?` waits for the sweep, so an estimate of the sweep time is waited out as well
  - that frequency, bandwidths, attenuation and reference level are set as on the DSA800, and their ranges
  - whether there is an error queue, so none is read
completion: "*OPC?"
setup: [":INST:SEL SA", "*RST", ":INIT:CONT OFF", ":FORM:TRAC:DATA REAL,32", ":FORM:BORD NORM"]
analyzer:
  start: ":FREQ:STAR"
  stop: ":FREQ:STOP"
  center: ":FREQ:CENT"
  span: ":FREQ:SPAN"
  points: {command: ":SWE:POIN", min: 101, max: 10001}
  rbw: {command: ":BAND:RES", min: 1, max: 3e6}
  vbw: {command: ":BAND:VID", min: 1, max: 3e6}
  attenuation: {command: ":POW:RF:ATT", min: 0, max: 50}
  reference_level: {command: ":DISP:WIN:TRAC:Y:SCAL:RLEV", min: -100, max: 20}
  wait_out_sweep: true
  detector: {command: ":DET:TRAC1", words: {peak: [POS], sample: [SAMP], negative_peak: [NEG]}}
  trigger: ":INIT:IMM"
  trace: ":TRAC:DATA? TRACE1"
  encoding: f32_big_endian
