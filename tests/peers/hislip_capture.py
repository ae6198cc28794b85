"""Relays loopback connections to a HiSLIP port, and has tshark decode what passed.

Prints its own port, relays until its input ends, and prints the result. Relaying, unlike
sniffing, needs no privileges: the bytes are the real ones, and the IP and TCP headers are made here.
"""

import json
import socket
import struct
import subprocess
import sys
import threading

HISLIP_PORT = 4880
# Of the client alone: tshark shows a reply as text, and warns of the zeros in a binary trace.
WARNED = f"(tcp.dstport == {HISLIP_PORT} && _ws.expert.severity >= warning)"
LOOPBACK = socket.inet_aton("127.0.0.1")
packets: list[bytes] = []
sequence: dict[tuple[int, int], int] = {}
lock = threading.Lock()


def capture(source: int, destination: int, data: bytes) -> None:
    with lock:
        sent, received = sequence.get((source, destination), 1), sequence.get((destination, source), 1)
        sequence[source, destination] = sent + len(data)
        tcp = struct.pack(">HHIIBBHHH", source, destination, sent, received, 5 << 4, 0x18, 65535, 0, 0)
        ip = struct.pack(">BBHHHBBH", 0x45, 0, 40 + len(data), 0, 0, 64, 6, 0) + LOOPBACK + LOOPBACK
        size = 40 + len(data)
        packets.append(struct.pack("<IIII", len(packets), 0, size, size) + ip + tcp + data)


def pump(near: socket.socket, far: socket.socket, source: int, destination: int) -> None:
    far.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    while data := near.recv(16384):
        capture(source, destination, data)
        far.sendall(data)


def relay(listener: socket.socket) -> None:
    while True:
        client, (_, port) = listener.accept()
        server = socket.create_connection(("127.0.0.1", int(sys.argv[1])))
        for ends in [(client, server, port, HISLIP_PORT), (server, client, HISLIP_PORT, port)]:
            threading.Thread(target=pump, args=ends, daemon=True).start()


def decode(display_filter: str) -> list[str]:
    header = struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 101)
    command = ["tshark", "-n", "-r", "-", "-Y", display_filter, "-T", "fields", "-e", "hislip.messagetype"]
    fields = subprocess.run(command, input=header + b"".join(packets), capture_output=True, check=True).stdout
    return fields.decode().replace(",", "\n").splitlines()


listener = socket.create_server(("127.0.0.1", 0))
threading.Thread(target=relay, args=(listener,), daemon=True).start()
print(listener.getsockname()[1], flush=True)
sys.stdin.read()
sent = [int(kind, 0) for kind in decode(f"hislip && tcp.dstport == {HISLIP_PORT}")]
faulty = decode("_ws.malformed || hislip.wrongprologue || hislip.msgnotnull || " + WARNED)
print(json.dumps({"kinds": sorted(set(sent)), "messages": sent.count(7), "faulty": len(faulty)}))
