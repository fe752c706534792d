"""A simulated instrument on a loopback socket."""

import contextlib
import select
import socket
import threading
from collections import deque
from typing import Self

from .anritsu import Anritsu
from .device import Device
from .ena import Cmt, Ena
from .faults import Faults
from .fieldfox import FieldFox
from .hp8753 import Hp8753
from .instrument import Instrument
from .librevna import LibreVna
from .nanovna import NanoVna
from .nanovna_v2 import NanoVnaV2
from .pna import Pna
from .receiver import Receiver
from .rs import RohdeSchwarz

MODELS: dict[str, type[Instrument]] = {
    "pna": Pna,
    "ena": Ena,
    "cmt": Cmt,
    "rs": RohdeSchwarz,
    "fieldfox": FieldFox,
    "anritsu": Anritsu,
    "librevna": LibreVna,
    "nanovna": NanoVna,
    "nanovna-v2": NanoVnaV2,
    "hp8753": Hp8753,
}
_HOST = "127.0.0.1"
_LONGEST_MESSAGE = 1 << 22


class Simulator:
    """Serves from threads, inside a `with` block.

    `noise` scales the receiver noise, and `error_terms` leaves the data uncorrected. With
    `fixed_calibration` the calibration was made at the start-up sweep: it is interpolated within
    that and switched off beyond it. A sweep takes `time_scale` times as long as on hardware; at 0
    it ends as soon as it is properly waited for. `variant` picks another model of the family.
    """

    def __init__(
        self,
        model: str,
        device: Device,
        *,
        port: int = 0,
        noise: float = 1.0,
        seed: int = 0,
        faults: Faults | None = None,
        error_terms: bool = False,
        fixed_calibration: bool = False,
        time_scale: float = 0.0,
        variant: str | None = None,
    ) -> None:
        if variant not in (None, *MODELS[model].variants):
            raise ValueError(f"{model} has the variants {MODELS[model].variants}, not {variant!r}")
        self.model, self.port, self.faults = model, port, faults
        self._receiver = Receiver(device, noise, seed, error_terms, time_scale)
        self.instrument = MODELS[model](self._receiver, variant, fixed_calibration)
        self.messages: deque[bytes] = deque(maxlen=5000)
        """The latest that it received."""
        self._busy = threading.Lock()  # an instrument does one thing at a time
        self._clients: dict[socket.socket, threading.Thread] = {}

    @property
    def resource(self) -> str:
        if self.instrument.serial:
            return f"ASRLsocket://{_HOST}:{self.port}::INSTR"
        return f"TCPIP::{_HOST}::{self.port}::SOCKET"

    @property
    def device(self) -> Device:
        return self._receiver.device

    @device.setter
    def device(self, device: Device) -> None:
        self._receiver.device = device

    def __enter__(self) -> Self:
        self._listener = socket.create_server((_HOST, self.port))
        self.port = self._listener.getsockname()[1]
        self._bell, self._rope = socket.socketpair()  # closing a socket wakes no thread
        self._receiver.stopping.clear()
        self._doorman = threading.Thread(target=self._admit, name="simulator", daemon=True)
        self._doorman.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._receiver.stopping.set()
        self._rope.close()
        self._doorman.join()
        self._listener.close()
        self._bell.close()
        threads = list(self._clients.values())
        self.disconnect()
        for thread in threads:
            thread.join()

    def disconnect(self) -> None:
        """Drop every connection, as pulling the cable would."""
        for client in list(self._clients):
            with contextlib.suppress(OSError):
                client.shutdown(socket.SHUT_RDWR)

    def _admit(self) -> None:
        while self._bell not in select.select([self._listener, self._bell], [], [])[0]:
            with contextlib.suppress(OSError):
                client, _ = self._listener.accept()
                if self.instrument.one_client or self.instrument.serial:
                    self.disconnect()
                thread = threading.Thread(target=self._serve, args=(client,), daemon=True)
                self._clients[client] = thread
                thread.start()

    def _serve(self, client: socket.socket) -> None:
        try:
            with client, contextlib.suppress(OSError):
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                client.sendall(self.instrument.greeting)
                received = b""
                while len(received) < _LONGEST_MESSAGE and (data := client.recv(1 << 16)):
                    received += data
                    while length := self.instrument.message_length(received):
                        message, received = received[:length], received[length:]
                        self._handle(client, message)
        finally:
            del self._clients[client]

    def _handle(self, client: socket.socket, message: bytes) -> None:
        faults = self.faults or _NO_FAULTS
        with self._busy:
            self.messages.append(message)
            fault = faults.draw(message)
            ignored = fault == "stall" or (fault == "drop" and faults.toss())
            reply = b"" if ignored else self.instrument.respond(message)
            if fault == "error":
                self.instrument.queue_fault()
            if fault == "late" and self.instrument.serial:
                self._receiver.pause(faults.late_s)
                for successor in list(self._clients)[-1:]:
                    successor.sendall(reply)
                return
        while fault == "stall" and client.recv(1 << 16):
            pass
        if fault in ("drop", "stall"):
            raise ConnectionAbortedError
        if fault == "late":
            self._receiver.pause(faults.late_s)
        if reply:
            client.sendall(faults.cut(reply) if fault == "cut" else reply)


_NO_FAULTS = Faults(limit=0)
