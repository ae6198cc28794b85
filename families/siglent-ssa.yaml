format: 1
name: siglent-ssa
title: Siglent SSA3000X analyzers, also Plus and -R
makers: [Siglent]
models: [SSA3, SVA1]
unverified:
  - that `*OPC?` waits for the sweep, so the sweep time is waited out as well
  - which way a bandwidth is rounded; it is read back
  - whether there is an error queue, so none is read
completion: "*OPC?"
# Sources disagree on the binary format, so traces are text.
setup: ["*RST", ":INIT:CONT OFF", ":FORM ASC"]
analyzer:
  start: ":FREQ:STAR"
  stop: ":FREQ:STOP"
  center: ":FREQ:CENT"
  span: ":FREQ:SPAN"
  least_span: 100
  points: {min: 751, max: 751}
  rbw: {command: ":BWID", min: 10, max: 1e6}
  vbw: {command: ":BWID:VID", min: 1, max: 1e6}
  attenuation: {command: ":POW:ATT", min: 0, max: 50}
  reference_level: {command: ":DISP:WIND:TRAC:Y:RLEV", min: -100, max: 30}
  sweep_time: ":SWE:TIME?"
  wait_out_sweep: true
  detector: {command: ":DET:TRAC1", words: {peak: [POS], sample: [SAMP], negative_peak: [NEG]}}
  trigger: ":INIT:IMM"
  trace: ":TRAC:DATA? 1"
  encoding: text
