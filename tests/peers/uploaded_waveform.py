"""Relays loopback connections to an R&S generator, and examines the waveform that is uploaded to it.

Prints its own port, relays until its input ends, and prints the result. RsWaveform reads the file.
NumPy then gives its ACLR and occupied bandwidth, as it is and behind the amplifier of docs/simulator.md.
"""

import json
import re
import socket
import sys
import tempfile
import threading
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from RsWaveform import RsWaveform

FILTER_HZ, SPACING_HZ = 4.5e6, 5e6
DRIVES_DB = [-7.2, -4.2]
OVERSAMPLING = 8
received: list[bytearray] = []


def pump(near: socket.socket, far: socket.socket, copy: bytearray) -> None:
    while data := near.recv(65536):
        copy += data
        far.sendall(data)


def relay(listener: socket.socket) -> None:
    while True:
        client, _ = listener.accept()
        server = socket.create_connection(("127.0.0.1", int(sys.argv[1])))
        received.append(bytearray())
        for ends in [(client, server, received[-1]), (server, client, bytearray())]:
            threading.Thread(target=pump, args=ends, daemon=True).start()


def uploaded_file() -> bytes:
    traffic = bytes(max(received, key=len))
    header = re.search(rb'MMEM:DATA "[^"]+",#(\d)', traffic)
    assert header, "nothing was uploaded"
    start = header.end() + int(header[1])
    return traffic[start : start + int(traffic[header.end() : start])]


def figures(signal: NDArray[np.complex128], rate_hz: float) -> dict[str, float]:
    power = np.abs(np.fft.fftshift(np.fft.fft(signal))) ** 2
    hz = np.fft.fftshift(np.fft.fftfreq(len(signal), 1 / rate_hz))
    lower, own, upper = (power[np.abs(hz - n * SPACING_HZ) <= FILTER_HZ / 2].sum() for n in (-1, 0, 1))
    low, high = np.interp([0.005, 0.995], np.cumsum(power) / power.sum(), hz)
    return {"lower_db": 10 * np.log10(own / lower), "upper_db": 10 * np.log10(own / upper), "occupied_hz": high - low}


def amplified(signal: NDArray[np.complex128], drive_db: float) -> NDArray[np.complex128]:
    """The output in the fundamental zone: the first Fourier term of the clipped sine, at each amplitude."""
    envelope = np.abs(signal) / np.sqrt(np.mean(np.abs(signal) ** 2)) * 10 ** (drive_db / 20)
    amplitudes = np.linspace(0, envelope.max(), 2000)
    cosine = np.cos(np.linspace(0, 2 * np.pi, 256, endpoint=False))
    x = np.outer(amplitudes, cosine) + 0.05
    fundamental = 2 * np.mean(x / (1 + x**6) ** (1 / 6) * cosine, axis=1)
    return np.asarray(np.interp(envelope, amplitudes, fundamental) * np.exp(1j * np.angle(signal)))


listener = socket.create_server(("127.0.0.1", 0))
threading.Thread(target=relay, args=(listener,), daemon=True).start()
print(listener.getsockname()[1], flush=True)
sys.stdin.read()
with tempfile.TemporaryDirectory() as folder:
    path = Path(folder) / "upload.wv"
    path.write_bytes(uploaded_file())
    waveform = RsWaveform(file=str(path))
samples, rate = np.asarray(waveform.data[0], dtype=np.complex128), float(waveform.meta[0]["clock"])
margin = len(samples) * (OVERSAMPLING - 1) // 2
fine = np.fft.ifft(np.fft.ifftshift(np.pad(np.fft.fftshift(np.fft.fft(samples)), margin)))
result = {
    "crest_db": 10 * np.log10(np.max(np.abs(fine) ** 2) / np.mean(np.abs(fine) ** 2)),
    "plain": figures(fine, OVERSAMPLING * rate),
    "amplified": [figures(amplified(fine, drive), OVERSAMPLING * rate) for drive in DRIVES_DB],
}
print(json.dumps(result))
