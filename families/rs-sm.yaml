format: 1
name: rs-sm
title: Rohde & Schwarz SMA, SMB, SMBV, SMC, SMCV, SMF, SMM, SMU, SMW and SGS generators
makers: [Rohde]
models: [SMA, SMB, SMC, SMF, SMM, SMU, SMW, SGS]
unverified:
  - {fact: that it takes the commands under `clear`, tested_by: clear}
  - {fact: "that it answers `OUTP:PROT:TRIP?`", tested_by: status}
  - that `*OPC?` means that the output has settled
  - that the level set is the mean power of a waveform
  - that a waveform is uploaded with `MMEM:DATA` into /var/user
tells_ranges: true
errors: "SYST:ERR:ALL?"
completion: "*OPC?"
joins_queries: true
clear:
  # The front panel's unit rules remote levels too.
  level_unit: "UNIT:POW DBM"
  frequency_sweep: "FREQ:MODE CW"
  level_sweep: "POW:MODE CW"
  modulation: "SOUR:MOD:ALL:STAT OFF"
  user_correction: "CORR:STAT OFF"
  alc_off: "POW:ALC AUTO"
  attenuator_hold: "OUTP:AMOD AUTO"
  frequency_offset: "FREQ:OFFS 0"
  frequency_multiplier: "FREQ:MULT 1"
# Known from the SMA. A model that refuses it keeps its display.
display: {"off": "DISP:UPD OFF", "on": "DISP:UPD ON"}
generator:
  frequency: "FREQ"
  # The level at the connector. Plain SOUR:POW would include the front panel's level offset.
  level: "SOUR:POW:POW"
  output: "OUTP"
  # Above its own limit the generator gives less, yet reports the level asked for.
  level_limit: "POW:LIM?"
  status: {query: "OUTP:PROT:TRIP?", tripped: 1}
  waveform:
    models: [SMBV, SMCV, SMM, SMW]
    format: wv
    name: "/var/user/rimlab.wv"
    upload: 'MMEM:DATA "{name}",'
    select: 'SOUR:BB:ARB:WAV:SEL "{name}"'
    clear: ["SOUR:AM:STAT OFF", "SOUR:FM:STAT OFF", "SOUR:PM:STAT OFF", "SOUR:PULM:STAT OFF"]
    play: ["SOUR:BB:ARB:STAT ON", "SOUR:IQ:STAT ON"]
    stop: ["SOUR:IQ:STAT OFF", "SOUR:BB:ARB:STAT OFF"]
    state: "SOUR:BB:ARB:STAT?"
by_model:
  # No source confirms the newer commands for these, so they get the plain ones.
  - models: [SMC, SMF, SMU, SGS]
    errors: "SYST:ERR?"
    clear: {level_offset: "POW:OFFS 0", iq_modulation: "IQ:STAT OFF", pulse_modulation: "PULM:STAT OFF"}
    generator: {level: "SOUR:POW", status: {optional: true}}
