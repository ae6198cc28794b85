format: 1
name: keysight-power-meter
title: Keysight N191x and E441x power meters, on channel A, and U2000 sensors
makers: [Keysight, Agilent, Hewlett]
models: [N191, E4416, E4417, E4418, E4419, EPM, U20]
unverified:
  - {fact: that it takes the commands under `clear`, tested_by: clear}
  - {fact: that `FETC?` gives the reading that `INIT` has started, tested_by: reading}
caveat: "it is not zeroed by rimlab"
errors: "SYST:ERR?"
completion: "*OPC?"
setup: ["*RST", "UNIT:POW DBM", "INIT:CONT OFF"]
optional_setup: ["CORR:GAIN2 0", "CALC1:GAIN 0"]
clear:
  level_offset: "CORR:GAIN2:STAT OFF"
  display_offset: "CALC1:GAIN:STAT OFF"
  corrections: "CORR:CSET2:STAT OFF"
  duty_cycle: "CORR:DCYC:STAT OFF"
  level_reference: "CALC1:REL:STAT OFF"
power_meter: {frequency: "FREQ", trigger: "INIT", reading: "FETC?"}
