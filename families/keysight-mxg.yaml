format: 1
name: keysight-mxg
title: Keysight MXG, EXG and PSG generators
makers: [Keysight, Agilent]
models: [N516, N517, N518, E825, E826, E8663]
unverified:
  - {fact: 'that `:SYST:ERR?` answers `+0,"No error"` when the queue is empty', tested_by: errors}
  - {fact: that it takes the commands under `clear`, tested_by: clear}
  - that `*OPC?` means that the output has settled
  - that the level set is the mean power of a waveform
tells_ranges: true
errors: ":SYST:ERR?"
completion: "*OPC?"
joins_queries: true
clear:
  level_unit: ":UNIT:POW DBM"
  frequency_sweep: ":FREQ:MODE CW"
  level_sweep: ":POW:MODE FIX"
  level_offset: ":POW:OFFS 0"
  level_reference: ":POW:REF:STAT OFF"
  modulation: ":OUTP:MOD OFF"
  user_correction: ":CORR OFF"
  alc_off: ":POW:ALC ON"
  external_levelling: ":POW:ALC:SOUR INT"
  attenuator_hold: ":POW:ATT:AUTO ON"
  frequency_offset: ":FREQ:OFFS 0"
  frequency_multiplier: ":FREQ:MULT 1"
  frequency_reference: ":FREQ:REF:STAT OFF"
generator:
  frequency: ":FREQ"
  level: ":POW"
  output: ":OUTP"
  status: {query: ":STAT:QUES:POW:COND?", tripped: 1, unlevelled: 2}
  waveform:
    models: [N5162, N5166, N5172, N5182, E8267]
    format: big_endian
    name: "WFM1:RIMLAB"
    upload: ':MMEM:DATA "{name}",'
    select: ':RAD:ARB:WAV "{name}"'
    rate: ":RAD:ARB:SCL:RATE"
    clear: [":AM:STAT OFF", ":FM:STAT OFF", ":PM:STAT OFF", ":PULM:STAT OFF"]
    # The scaling leaves room for the peaks between the samples.
    play: [":RAD:ARB:RSC 70", ":RAD:ARB:STAT ON", ":OUTP:MOD ON"]
    stop: [":OUTP:MOD OFF", ":RAD:ARB:STAT OFF"]
    state: ":RAD:ARB:STAT?"
by_model:
  - models: [E825, E826, E8663, N5183A]
    caveat: "a trip would go unseen: this model does not report its reverse-power protection"
  - models: [N5161A, N5162A, N5181A, N5182A]
    option: "506"
    caveat: "a trip would go unseen: with option 506 this model does not report its reverse-power protection"
