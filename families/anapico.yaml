format: 1
name: anapico
title: AnaPico generators
makers: [AnaPico]
models: [AP]
unverified:
  - that `*OPC?` means that the output has settled
  - {fact: that it takes the commands under `clear`, tested_by: clear}
errors: ":SYST:ERR:ALL?"
completion: "*OPC?"
setup: [":UNIT:POW DBM"]
clear:
  frequency_sweep: ":FREQ:MODE FIX"
  level_sweep: ":POW:MODE FIX"
  user_correction: ":CORR:FLAT:STAT 0"
  alc_off: ":POW:ALC 1"
  attenuator_hold: ":POW:ATT:AUTO 1"
  am: ":AM:STAT 0"
  fm: ":FM:STAT 0"
  phase_modulation: ":PM:STAT 0"
  pulse_modulation: ":PULM:STAT 0"
generator: {frequency: ":FREQ", level: ":POW", output: ":OUTP", output_words: ["0", "1"]}
