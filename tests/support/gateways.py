"""A simulated instrument behind VXI-11 or HiSLIP on loopback, as far as pyvisa-py needs them.

Unlike a socket, these carry whole messages, and a new command throws an unread reply away.
"""

import socketserver
import struct
import threading
from contextlib import contextmanager, suppress

_DATA_END, _ASYNC_SIZE = 7, 15
_ANSWERS = {0: 1, 8: 9, 15: 16, 17: 18, 19: 23}  # the type of reply to each HiSLIP request
_CREATE_LINK, _WRITE, _READ = 10, 11, 12
_TIMED_OUT, _TERMCHAR_SET = 15, 128


class _Hislip(socketserver.StreamRequestHandler):
    disable_nagle_algorithm = True
    address = "TCPIP::127.0.0.1::hislip0,{}::INSTR"

    def handle(self):
        with suppress(OSError):
            while header := self.rfile.read(16):
                _, kind, _, parameter, length = struct.unpack("!2sBBIQ", header)
                payload = self.rfile.read(length)
                if kind != _DATA_END:
                    self.send(_ANSWERS[kind], 0, payload if kind == _ASYNC_SIZE else b"")
                elif reply := self.server.instrument.respond(payload):
                    self.send(_DATA_END, parameter, reply)

    def send(self, kind, parameter, payload):
        self.wfile.write(struct.pack("!2sBBIQ", b"HS", kind, 0, parameter, len(payload)) + payload)


class _Vxi11(socketserver.StreamRequestHandler):
    disable_nagle_algorithm = True
    address = "TCPIP::127.0.0.1,{}::inst0::INSTR"
    unread = b""

    def handle(self):
        with suppress(OSError):
            while mark := self.rfile.read(4):
                call = self.rfile.read(int.from_bytes(mark, "big") & 0x7FFFFFFF)
                serial, procedure = struct.unpack_from("!I16xI", call)
                reply = struct.pack("!II16x", serial, 1) + self.result(procedure, call[40:])
                self.wfile.write(struct.pack("!I", 1 << 31 | len(reply)) + reply)

    def result(self, procedure, arguments):
        if procedure == _CREATE_LINK:
            return struct.pack("!4I", 0, 1, 0, 1 << 16)
        if procedure == _WRITE:
            (length,) = struct.unpack_from("!I", arguments, 16)
            assert not self.unread, "a query was interrupted"
            self.unread = self.server.instrument.respond(arguments[20 : 20 + length])
            return struct.pack("!II", 0, length)
        if procedure == _READ:
            return self.read(*struct.unpack("!4xI8xII", arguments))
        return bytes(4)

    def read(self, count, flags, termchar):
        if not self.unread:
            return struct.pack("!3I", _TIMED_OUT, 0, 0)
        line = self.unread.find(termchar, 0, count) + 1 if flags & _TERMCHAR_SET else 0
        data, self.unread = self.unread[: line or count], self.unread[line or count :]
        reason = (len(data) == count) + 2 * bool(line) + 4 * (not self.unread)
        return struct.pack("!3I", 0, reason, len(data)) + data + bytes(-len(data) % 4)


@contextmanager
def gateway(protocol, instrument):
    """The resource string of the instrument under "hislip" or "vxi11"."""
    handler = {"hislip": _Hislip, "vxi11": _Vxi11}[protocol]
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), handler) as server:
        server.instrument, server.daemon_threads = instrument, True
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield handler.address.format(server.server_address[1])
        finally:
            server.shutdown()
