format: 1
name: rs-sml
title: Rohde & Schwarz SML, SMV and SMIQ generators
makers: [Rohde]
models: [SML, SMV, SMIQ]
unverified:
  - {fact: that it takes the commands under `clear`, tested_by: clear}
  - {fact: that it answers `OUTP:PROT:TRIP?`, tested_by: status}
  - that `*OPC?` means that the output has settled
errors: "SYST:ERR?"
completion: "*OPC?"
clear:
  level_unit: "UNIT:POW DBM"
  frequency_sweep: "FREQ:MODE CW"
  level_sweep: "POW:MODE FIX"
  level_offset: "POW:OFFS 0"
  user_correction: "SOUR:CORR:STAT OFF"
  alc_off: "POW:ALC ON"
  attenuator_hold: "OUTP:AMOD AUTO"
  frequency_offset: "FREQ:OFFS 0"
  am: "AM:STAT OFF"
  fm: "FM:STAT OFF"
  phase_modulation: "PM:STAT OFF"
  pulse_modulation: "PULM:STAT OFF"
  digital_modulation: "DM:STAT OFF"
  iq_modulation: "DM:IQ:STAT OFF"
generator:
  frequency: "FREQ"
  level: "POW"
  output: "OUTP"
  level_step: 0.1
  status: {query: "OUTP:PROT:TRIP?", optional: true, tripped: 1}
