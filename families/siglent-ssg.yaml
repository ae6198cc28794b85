format: 1
name: siglent-ssg
title: Siglent SSG generators
makers: [Siglent]
models: [SSG]
unverified:
  - {fact: that it takes the commands under `clear`, tested_by: clear}
  - {fact: "that there is no error queue, so none is read", tested_by: errors}
  - that `*OPC?` means that the output has settled
completion: "*OPC?"
clear:
  modulation: ":MOD OFF"
  frequency_sweep: ":SWE:STAT OFF"
  level_offset: ":POW:OFFS 0"
  user_correction: ":CORR:FLAT OFF"
  alc_off: ":POW:ALC AUTO"
  frequency_offset: ":FREQ:OFFS 0"
generator: {frequency: ":FREQ", level: ":POW", output: ":OUTP", level_range: [-110, 20]}
