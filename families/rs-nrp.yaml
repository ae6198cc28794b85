format: 1
name: rs-nrp
title: Rohde & Schwarz NRPxxS, A and T sensors, and NRP2 and NRX meters
makers: [Rohde]
models: [NRP, NRX]
unverified:
  - {fact: that it takes the commands under `clear`, tested_by: clear}
  - {fact: that `UNIT:POW DBM` makes `FETC?` answer in dBm, tested_by: reading}
advice: "the older NRP-Z sensors talk only through the maker's own driver"
caveat: "it is not zeroed by rimlab, and an S-parameter correction in the sensor stays as it is"
errors: "SYST:ERR?"
completion: "*OPC?"
setup: ["*RST", "UNIT:POW DBM", "INIT:CONT OFF"]
clear:
  level_offset: "SENS:CORR:OFFS:STAT OFF"
  duty_cycle: "SENS:CORR:DCYC:STAT OFF"
power_meter: {frequency: "SENS:FREQ", trigger: "INIT", reading: "FETC?"}
