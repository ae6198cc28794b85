format: 1
name: rs-sm
title: Rohde & Schwarz SMA, SMB and SMW generators
makers: [Rohde]
models: [SMA, SMB, SMW]
unverified:
  - that the SMB knows `SOUR:MOD:ALL:STAT`
  - that `*OPC?` means that the output has settled
tells_ranges: true
errors: "SYST:ERR:ALL?"
completion: "*OPC?"
joins_queries: true
setup: ["FREQ:MODE CW"]
optional_setup: ["SOUR:MOD:ALL:STAT OFF"]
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
