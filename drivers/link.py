"""A connection with deadlines and a log, whose errors name the instrument and the command."""

import contextlib
import time
from collections.abc import Callable

from .errors import LinkError
from .ports import Port, open_port

Log = Callable[[str], None]

MISSING = 1e30
"""No true reading is as large: instruments send 9.91e37 for a value that they lack."""

_SLOWEST_BYTES_PER_S = 5000
"""A long reply earns time at this rate, so a slow bus gets through and a trickle does not."""

_LONGEST_REPLY = 1 << 27


class Link:
    """After any fault it is closed, so that a late reply cannot answer a later question."""

    def __init__(
        self, resource: str, library: str | None, timeout_s: float, log: Log | None
    ) -> None:
        self.resource, self.timeout_s = resource, timeout_s
        self.instrument = f"The instrument at {resource}"
        self._library, self._log = library, log
        self._port: Port | None = None
        self._buffer = bytearray()
        self._command = ""

    @property
    def is_open(self) -> bool:
        return self._port is not None

    def open(self) -> None:
        self.close()
        self._record(f"# open {self.resource}")
        try:
            self._port = open_port(self.resource, self._library, self.timeout_s)
        except OSError as error:
            raise self.fault(f"cannot be opened: {_reason(error)}") from error

    def close(self) -> None:
        port, self._port = self._port, None
        self._buffer.clear()
        if port:
            with contextlib.suppress(OSError):
                port.close()
            self._record("# close")

    def fault(self, what: str) -> LinkError:
        """Close the connection, and give the error that says why."""
        self._record(f"# fault: {what}")
        self.close()
        return LinkError(f"{self.instrument} {what}.")

    def garbled(self, reply: str | bytes) -> LinkError:
        """The fault for a reply that cannot be the answer to the last command."""
        text = reply[:80].decode("latin-1") if isinstance(reply, bytes) else reply[:80]
        return self.fault(f"answered `{self._command}` with {text!r}")

    def write(self, data: bytes, command: str) -> None:
        """Send bytes, which errors will call `command`."""
        self._command = command
        self._record(">", data)
        try:
            self._opened().write(data)
        except OSError as error:
            raise self.fault(f"could not be sent `{command}`: {_reason(error)}") from error

    def answers_within(self, seconds: float) -> bool:
        """Whether a reply begins in that time. Silence is no fault here."""
        return bool(self._buffer) or self._receive(seconds, None)

    def peek(self, count: int, busy_s: float = 0.0) -> bytes:
        """The next bytes, left to be read. `busy_s` is time to allow beyond the timeout."""
        self._fill(lambda: len(self._buffer) >= count, count, busy_s)
        return bytes(self._buffer[:count])

    def read(self, count: int, busy_s: float = 0.0) -> bytes:
        self.peek(count, busy_s)
        return self._take(count)

    def read_until(self, end: bytes, busy_s: float = 0.0) -> bytes:
        """What comes before `end`, which is read too."""
        searched = 0

        def found() -> bool:
            nonlocal searched
            begin, searched = searched, max(0, len(self._buffer) - len(end))
            return self._buffer.find(end, begin) >= 0

        self._fill(found, None, busy_s)
        return self._take(self._buffer.index(end) + len(end))[: -len(end)]

    def _take(self, count: int) -> bytes:
        data = bytes(self._buffer[:count])
        del self._buffer[:count]
        if data != b"\n":  # the end of a block
            self._record("<", data)
        return data

    def _fill(self, enough: Callable[[], bool], count: int | None, busy_s: float) -> None:
        allowed_s = wait_s = self.timeout_s + busy_s
        began = time.monotonic()
        while not enough():
            held = len(self._buffer)
            left_s = began + allowed_s + held / _SLOWEST_BYTES_PER_S - time.monotonic()
            lacking = None if count is None else count - held
            in_bounds = left_s > 0 and held < _LONGEST_REPLY
            if not (in_bounds and self._receive(min(wait_s, left_s), lacking)):
                if not held:
                    raise self.fault(f"did not answer `{self._command}` within {allowed_s:.3g} s")
                self._take(held)
                raise self.fault(f"broke off its answer to `{self._command}` after {held} bytes")
            if count is not None:  # a block that has begun has no more sweeping to wait for
                wait_s = self.timeout_s

    def _receive(self, timeout_s: float, count: int | None) -> bool:
        try:
            data = self._opened().read(timeout_s, count)
        except OSError as error:
            raise self.fault(f"was lost during `{self._command}`: {_reason(error)}") from error
        self._buffer += data
        return bool(data)

    def _opened(self) -> Port:
        if self._port is None:
            raise ConnectionError("the connection is closed")
        return self._port

    def _record(self, label: str, data: bytes | None = None) -> None:
        if self._log:
            self._log(label if data is None else f"{label} {_spelt(data)}")


def _spelt(data: bytes) -> str:
    """Text as it is, and binary in hexadecimal."""
    text = data.decode("latin-1").rstrip("\r\n")
    if text.isascii() and text.replace("\r", "").replace("\n", "").isprintable():
        return text.replace("\r", "\\r").replace("\n", "\\n")
    return f"[{len(data)} bytes] {data.hex()}"


def _reason(error: OSError) -> str:
    return (error.strerror or str(error)).rstrip(".")
