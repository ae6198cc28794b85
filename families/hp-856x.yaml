format: 1
name: hp-856x
title: HP and Agilent 8560 to 8565 analyzers
makers: [Hewlett]
models: [HP856]
unverified:
  - {fact: that it has 601 points, tested_by: trace}
  - {fact: that `ERR?` answers 0 when there is no error, tested_by: errors}
  - {fact: that start and stop read back to the hertz, tested_by: start}
  - that the noise lies within the 100 dB of the screen; under that, a trace is flat
identity: {maker: Hewlett-Packard, model: "ID?", serial: "SER?"}
errors: "ERR?"
completion: "DONE?"
setup: ["IP", "SNGLS", "AUNITS DBM", "TDF P"]
clear:
  reference_offset: "ROFFSET 0"
  frequency_offset: "FOFFSET 0"
  corrections: "AMPCOR OFF"
analyzer:
  start: "FA"
  stop: "FB"
  center: "CF"
  span: "SP"
  least_span: 100
  points: {min: 601, max: 601}
  rbw: {command: "RB", min: 10, max: 2e6}
  vbw: {command: "VB", min: 1, max: 3e6}
  attenuation: {command: "AT", min: 0, max: 70, step: 10}
  reference_level: {command: "RL", min: -120, max: 30}
  clips_above_reference: 1.5
  sweep_time: "ST?"
  set_sweep_time: {command: "ST {s}SC", automatic: "ST AUTO"}
  detector: {command: "DET", words: {peak: [POS], sample: [SMP], negative_peak: [NEG]}}
  trigger: "TS"
  trace: "TRA?"
  encoding: text
