format: 1
name: rigol-dsg
title: Rigol DSG generators
makers: [Rigol]
models: [DSG]
unverified:
  - that `:MOD:STAT OFF` switches modulation off
  - that `*OPC?` means that the output has settled
  - whether there is an error queue, so none is read
completion: "*OPC?"
setup: [":SWE:STAT OFF", ":LEV:OFFS 0", ":MOD:STAT OFF"]
generator: {frequency: ":FREQ", level: ":LEV", output: ":OUTP:STAT"}
