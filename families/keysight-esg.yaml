format: 1
name: keysight-esg
title: Keysight ESG generators, E4400B to E4438C
makers: [Keysight, Agilent, Hewlett]
models: [E4400, E442, E443, ESG]
unverified:
  - {fact: that it takes the commands under `clear`, tested_by: clear}
  - {fact: that it tells its ranges, tested_by: tells_ranges}
  - that `*OPC?` means that the output has settled
  - that the level set is the mean power of a waveform
tells_ranges: true
errors: ":SYST:ERR?"
completion: "*OPC?"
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
  level_step: 0.02
  status: {query: ":STAT:QUES:POW:COND?", tripped: 1, unlevelled: 2}
  waveform:
    models: [E4438]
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
