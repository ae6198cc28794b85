format: 1
name: rigol-dsa
title: Rigol DSA800 and DSA700 analyzers
makers: [Rigol]
models: [DSA8, DSA7]
unverified:
  - {fact: that it has 601 points after a reset, tested_by: trace}
  - {fact: that it takes the commands under `clear`, tested_by: clear}
advice: "one unanswered query can silence a DSA815's raw socket until it is switched off and on; use VXI-11, as in TCPIP0::host::INSTR"
pause_after_clear: 1
errors: ":SYST:ERR?"
completion: "*OPC?"
setup: ["*RST", ":INIT:CONT OFF", ":FORM:TRAC:DATA REAL,32", ":FORM:BORD SWAP"]
# The tracking generator, on the models that have one.
optional_setup: [":OUTP OFF"]
clear:
  level_unit: ":UNIT:POW DBM"
  reference_offset: ":DISP:WIN:TRAC:Y:SCAL:RLEV:OFFS 0"
  frequency_offset: ":FREQ:OFFS 0"
  corrections: ":CORR:CSET:ALL OFF"
analyzer:
  start: ":FREQ:STAR"
  stop: ":FREQ:STOP"
  center: ":FREQ:CENT"
  span: ":FREQ:SPAN"
  least_span: 100
  points: {min: 601, max: 601}
  rbw: {command: ":BAND:RES", min: 10, max: 1e6}
  vbw: {command: ":BAND:VID", min: 1, max: 3e6}
  attenuation: {command: ":POW:RF:ATT", min: 0, max: 30}
  reference_level: {command: ":DISP:WIN:TRAC:Y:SCAL:RLEV", min: -100, max: 20}
  preamplifier: ":POW:RF:GAIN:STAT"
  set_sweep_time: {command: ":SWE:TIME", automatic: ":SWE:TIME:AUTO ON"}
  detector: {command: ":DET", words: {peak: [POS], sample: [SAMP], rms: [RMS], negative_peak: [NEG]}}
  trigger: ":INIT:IMM"
  trace: ":TRAC:DATA? TRACE1"
  encoding: f32_little_endian
