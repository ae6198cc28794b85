"""Switches a carrier on and reads one binary trace, as a PyVISA user would."""

import json
import sys

import pyvisa

manager = pyvisa.ResourceManager("@py")
carrier, analyzer = (
    manager.open_resource(address, read_termination="\n", write_termination="\n", timeout=20000)
    for address in sys.argv[1:3]
)
carrier.query("FREQ 2 GHz;:POW 4;:OUTP ON;*OPC?")
analyzer.write("*RST;:INIT:CONT OFF;:FREQ:CENT 2 GHz;SPAN 100 MHz;:BAND 100 kHz;:FORM REAL,32")
analyzer.query("INIT;*OPC?")
big_endian = "Keysight" in analyzer.query("*IDN?")
levels = analyzer.query_binary_values("TRAC? TRACE1", datatype="f", is_big_endian=big_endian)
assert "No error" in analyzer.query("SYST:ERR?")
print(json.dumps({"points": len(levels), "peak_index": levels.index(max(levels)), "peak_dbm": max(levels)}))
