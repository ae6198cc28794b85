format: 1
name: anapico
title: AnaPico generators
makers: [AnaPico]
models: [AP]
unverified:
  - that `*OPC?` means that the output has settled
  - how a sweep left running is ended; none is
errors: ":SYST:ERR:ALL?"
completion: "*OPC?"
setup: [":UNIT:POW DBM"]
optional_setup: [":AM:STAT 0", ":FM:STAT 0", ":PULM:STAT 0"]
generator: {frequency: ":FREQ", level: ":POW", output: ":OUTP", output_words: ["0", "1"]}
