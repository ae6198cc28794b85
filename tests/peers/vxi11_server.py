"""A VXI-11 server on python-vxi11's RPC classes, in front of an instrument on a loopback port.

Prints its own port, and serves until it is killed.
"""

import contextlib
import socket
import sys

from vxi11 import rpc, vxi11

MAX_WRITE = 16
PIECE = 1000


class Core(rpc.TCPServer):
    def __init__(self, instrument_port: int) -> None:
        super().__init__("127.0.0.1", vxi11.DEVICE_CORE_PROG, vxi11.DEVICE_CORE_VERS, 0)
        self.instrument = socket.create_connection(("127.0.0.1", instrument_port))
        self.instrument.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.replies = self.instrument.makefile("rb")
        self.message = b""
        self.unread = b""

    def addpackers(self) -> None:
        self.packer = vxi11.Packer()
        self.unpacker = vxi11.Unpacker(b"")

    def handle_10(self) -> None:
        device = self.unpacker.unpack_create_link_parms()[3]
        self.turn_around()
        self.packer.pack_create_link_resp((0 if device == b"inst0" else 3, 7, 0, MAX_WRITE))

    def handle_11(self) -> None:
        link, _, _, flags, data = self.unpacker.unpack_device_write_parms()
        self.turn_around()
        self.message += data
        if flags & vxi11.OP_FLAG_END:
            self.instrument.sendall(self.message)
            self.message = b""
        self.packer.pack_device_write_resp((0 if link == 7 and len(data) <= MAX_WRITE else 5, len(data)))

    def handle_12(self) -> None:
        size = min(self.unpacker.unpack_device_read_parms()[1], PIECE)
        self.turn_around()
        self.unread = self.unread or self.whole_reply()
        data, self.unread = self.unread[:size], self.unread[size:]
        self.packer.pack_device_read_resp((0, 0 if self.unread else vxi11.RX_END, data))

    def handle_15(self) -> None:
        self.unpacker.unpack_device_generic_parms()
        self.turn_around()
        self.packer.pack_device_error(0)

    def handle_23(self) -> None:
        self.unpacker.unpack_device_link()
        self.turn_around()
        self.packer.pack_device_error(0)

    def whole_reply(self) -> bytes:
        reply = self.replies.read(1)
        if reply == b"#":
            digits = self.replies.read(1)
            length = self.replies.read(int(digits))
            reply += digits + length + self.replies.read(int(length))
        return reply + self.replies.readline()


server = Core(int(sys.argv[1]))
server.sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
server.sock.listen(1)
print(server.sock.getsockname()[1], flush=True)
while True:
    with contextlib.suppress(NameError):  # The library's own handler of a reset connection raises this.
        server.loop()
