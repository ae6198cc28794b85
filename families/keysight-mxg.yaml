format: 1
name: keysight-mxg
title: Keysight MXG, EXG and PSG generators
makers: [Keysight, Agilent]
models: [N516, N517, N518, E825, E826, E8663]
unverified:
  - that `:SYST:ERR?` answers `+0,"No error"` when the queue is empty
  - that `*OPC?` means that the output has settled
tells_ranges: true
errors: ":SYST:ERR?"
completion: "*OPC?"
joins_queries: true
setup: [":UNIT:POW DBM", ":FREQ:MODE CW", ":POW:MODE FIX", ":POW:OFFS 0", ":POW:REF:STAT OFF"]
# Units without a modulation option refuse this.
optional_setup: [":OUTP:MOD OFF"]
generator:
  frequency: ":FREQ"
  level: ":POW"
  output: ":OUTP"
  status: {query: ":STAT:QUES:POW:COND?", tripped: 1, unlevelled: 2}
