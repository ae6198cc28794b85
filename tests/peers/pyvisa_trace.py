"""Switches a carrier on and reads one binary trace, as a PyVISA user would."""

import json
import sys

import pyvisa
from pyvisa.resources import MessageBasedResource


def connect(address: str) -> MessageBasedResource:
    resource = pyvisa.ResourceManager("@py").open_resource(address, read_termination="\n", write_termination="\n")
    assert isinstance(resource, MessageBasedResource)
    resource.timeout = 20000
    return resource


carrier, analyzer = map(connect, sys.argv[1:3])
carrier.query("FREQ 2 GHz;:POW 4;:OUTP ON;*OPC?")
analyzer.write("*RST;:INIT:CONT OFF;:FREQ:CENT 2 GHz;SPAN 100 MHz;:BAND 100 kHz;:FORM REAL,32")
analyzer.query("INIT;*OPC?")
big_endian = "Keysight" in analyzer.query("*IDN?")
levels = list(analyzer.query_binary_values("TRAC? TRACE1", datatype="f", is_big_endian=big_endian))
assert "No error" in analyzer.query("SYST:ERR?")
print(json.dumps({"points": len(levels), "peak_index": levels.index(max(levels)), "peak_dbm": max(levels)}))
