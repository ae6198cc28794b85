"""The paper's sweep as a tuned PyVISA loop: binary traces, no Nagle delay, two round trips a row.

Arguments: the addresses of the interferer, the carrier, the spur and the analyzer.
It reads nothing back, checks no errors, and saves its data once, at the end.
"""

import socket
import sys
from typing import Any

import numpy as np
import pyvisa

manager: Any = pyvisa.ResourceManager("@py")


def connect(address: str) -> Any:
    instrument = manager.open_resource(address, read_termination="\n", write_termination="\n", timeout=5000)
    manager.visalib.sessions[instrument.session].interface.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return instrument


interferer, carrier, spur, analyzer = (connect(address) for address in sys.argv[1:5])
analyzer.query(
    "*RST;:INIT:CONT OFF;:FORM REAL,32;:FORM:BORD SWAP;:FREQ:STAR 1.8e9;:FREQ:STOP 2.2e9;:SWE:POIN 1001;"
    ":BAND 820e3;:BAND:VID 82e3;:POW:ATT 10;:TRAC1:TYPE AVER;:AVER:COUN 10;:DET:TRAC1 POS;*OPC?"
)
for source, hz, dbm in [(carrier, 2e9, 4), (spur, 2.03e9, -36), (interferer, 1.8e9, 6.5)]:
    source.query(f":FREQ {hz};:POW {dbm};:OUTP ON;*OPC?")

f1 = np.linspace(1.8e9, 2.2e9, 201)
rows = []
for hz in f1:
    interferer.query(f":FREQ {hz:.0f};*OPC?")
    rows.append(analyzer.query_binary_values(":INIT:IMM;*WAI;:TRAC? TRACE1", datatype="f", container=np.array))
for source in (interferer, spur, carrier):
    source.query(":OUTP OFF;*OPC?")
np.savez("pyvisa.npz", f1_hz=f1, fr_hz=np.linspace(1.8e9, 2.2e9, 1001), level_dbm=np.array(rows))
