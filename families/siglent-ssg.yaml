format: 1
name: siglent-ssg
title: Siglent SSG generators
makers: [Siglent]
models: [SSG]
unverified:
  - that `*OPC?` means that the output has settled
  - whether there is an error queue, so none is read
  - whether a level offset can be set on the front panel; none is cleared
completion: "*OPC?"
setup: [":MOD OFF", ":SWE:STAT OFF"]
generator: {frequency: ":FREQ", level: ":POW", output: ":OUTP"}
