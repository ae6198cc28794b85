format: 1
name: rigol-dsg
title: Rigol DSG generators
makers: [Rigol]
models: [DSG]
unverified:
  - {fact: that it takes the commands under `clear`, tested_by: clear}
  - {fact: "that there is no error queue, so none is read", tested_by: errors}
  - that the output settles within 10 ms
  - that flatness correction is off, since no command for it is known
# The DSG800's guide has no `*OPC?`. A setting is done when it has been read back.
clear:
  level_unit: ":UNIT:POW DBM"
  frequency_sweep: ":SWE:STAT OFF"
  level_offset: ":LEV:OFFS 0"
  modulation: ":MOD:STAT OFF"
generator: {frequency: ":FREQ", level: ":LEV", output: ":OUTP:STAT", settling_time: 0.01}
by_model:
  - models: [DSG8]
    generator:
      level_range: [-110, 20]
      # The reverse of Keysight's bits.
      status: {query: ":STAT:QUES:POW:COND?", optional: true, unlevelled: 1, tripped: 2}
