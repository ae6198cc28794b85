format: 1
name: hp-859x
title: HP and Agilent 8590 to 8596 analyzers
makers: [Hewlett]
models: [HP859]
unverified:
  - {fact: that it has 401 points, tested_by: trace}
  - {fact: that start and stop read back to the hertz, tested_by: start}
  - that the noise lies within the 80 dB of the screen; under that, a trace is flat
identity: {maker: Hewlett-Packard, model: "ID?", serial: "SER?"}
completion: "DONE?"
setup: ["IP", "SNGLS", "AUNITS DBM", "TDF P"]
clear:
  reference_offset: "ROFFSET 0"
  frequency_offset: "FOFFSET 0"
  corrections: "AMPCOR OFF"
  external_gain: "PREAMPG 0"
analyzer:
  start: "FA"
  stop: "FB"
  center: "CF"
  span: "SP"
  least_span: 1000
  points: {min: 401, max: 401}
  rbw: {command: "RB", min: 30, max: 3e6}
  vbw: {command: "VB", min: 30, max: 3e6}
  attenuation: {command: "AT", min: 0, max: 60, step: 10}
  reference_level: {command: "RL", min: -120, max: 30}
  clips_above_reference: 1.5
  sweep_time: "ST?"
  set_sweep_time: {command: "ST {s}SC", automatic: "ST AUTO"}
  detector: {command: "DET", words: {peak: [POS], sample: [SMP]}}
  trigger: "TS"
  trace: "TRA?"
  encoding: text
