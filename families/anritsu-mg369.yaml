format: 1
name: anritsu-mg369
title: Anritsu MG3690C generators, in SCPI mode
makers: [Anritsu]
models: [MG369]
unverified:
  - {fact: that it has an error queue, tested_by: errors}
  - {fact: that it takes the commands under `clear`, tested_by: clear}
  - that `*OPC?` means that the output has settled
errors: ":SYST:ERR?"
completion: "*OPC?"
clear:
  frequency_sweep: ":FREQ:MODE CW"
  level_sweep: ":POW:MODE FIX"
  user_correction: ":CORR OFF"
  am: ":AM:STAT OFF"
  fm: ":FM:STAT OFF"
  pulse_modulation: ":PULM:STAT OFF"
generator: {frequency: ":FREQUENCY", level: ":POWER", output: ":OUTPUT"}
