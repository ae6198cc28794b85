format: 1
name: scpi
title: Any SCPI device, such as a relay box or a power supply
errors: "SYST:ERR?"
completion: "*OPC?"
