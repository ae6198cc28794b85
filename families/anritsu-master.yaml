format: 1
name: anritsu-master
title: Anritsu Spectrum Master MS271x and MS272x, and LMR Master S412E
makers: [Anritsu]
models: [MS271, MS272, S412E]
unverified:
  - {fact: that traces are little-endian, tested_by: trace}
  - {fact: the commands and ranges of the bandwidths, tested_by: rbw}
  - {fact: the attenuator's command and range, tested_by: attenuation}
  - {fact: that it takes the commands under `clear`, tested_by: clear}
  - {fact: "that there is no error queue, so none is read", tested_by: errors}
advice: "a change of mode can take a minute: put it into spectrum analyzer mode by hand"
# `*RST` would restart it, and drop the link. Other settings are therefore cleared one by one.
setup: [':INST:SEL "SPA"', ":INIT:CONT OFF", ":FORM:DATA REAL,32"]
clear:
  level_unit: ":UNIT:POW DBM"
  reference_offset: ":DISP:WIND:TRAC:Y:RLEV:OFFS 0"
  frequency_offset: ":FREQ:OFFS 0"
  preamplifier: ":POW:RF:GAIN:STAT OFF"
  trace_mode: ":AVER:TYPE NONE"
analyzer:
  start: ":FREQ:STAR"
  stop: ":FREQ:STOP"
  center: ":FREQ:CENT"
  span: ":FREQ:SPAN"
  points: {min: 551, max: 551}
  rbw: {command: ":BAND:RES", min: 10, max: 3e6}
  vbw: {command: ":BAND:VID", min: 1, max: 3e6}
  attenuation: {command: ":POW:RF:ATT", min: 0, max: 55, step: 5}
  reference_level: {command: ":DISP:WIND:TRAC:Y:RLEV", min: -120, max: 30}
  preamplifier: ":POW:RF:GAIN:STAT"
  detector: {command: ":DET", words: {peak: [POS], sample: [SAMP], rms: [RMS], negative_peak: [NEG]}}
  trigger: ":INIT:IMM"
  sweep_end: {query: ":STAT:OPER?", done: 256}
  trace: ":TRAC:DATA? 1"
  encoding: f32_little_endian
