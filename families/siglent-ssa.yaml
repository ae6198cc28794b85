format: 1
name: siglent-ssa
title: Siglent SSA3000X analyzers, also Plus and -R
makers: [Siglent]
models: [SSA3, SVA1]
unverified:
  - {fact: "that `*OPC?` waits for the sweep; until it is seen to, the sweep time is waited out", tested_by: sweep_end}
  - which way a bandwidth is rounded; it is read back
  - {fact: "that there is no error queue, so none is read", tested_by: errors}
  - {fact: that it takes the commands under `clear`, tested_by: clear}
completion: "*OPC?"
# Sources disagree on the binary format, so traces are text.
setup: ["*RST", ":INIT:CONT OFF", ":FORM ASC"]
clear:
  level_unit: ":UNIT:POW DBM"
  reference_offset: ":DISP:WIND:TRAC:Y:SCAL:RLEV:OFFS 0"
  frequency_offset: ":FREQ:OFFS 0"
  corrections: ":CORR:CSET:ALL:STAT OFF"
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
  preamplifier: ":POW:GAIN"
  set_sweep_time: {command: ":SWE:TIME", automatic: ":SWE:TIME:AUTO ON"}
  wait_out_sweep: true
  detector: {command: ":DET:TRAC1", words: {peak: [POS], sample: [SAMP], negative_peak: [NEG]}}
  trigger: ":INIT:IMM"
  trace: ":TRAC:DATA? 1"
  encoding: text
