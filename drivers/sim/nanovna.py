"""The text shell of a NanoVNA-H 4. The variant "h" has 101 points.

The variant "original" has 101 points too, no mask for `scan`, and takes its bandwidth in hertz.
"""

import struct
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .channel import Specs, Trace
from .instrument import Instrument
from .receiver import Receiver

_PROMPT = b"ch> "
_LONGEST_LINE, _MOST_ARGUMENTS = 63, 4
_SKIP_CALIBRATION = 8
_MENU = (1000, 300, 100, 30, 10)
_SCALES = {"k": 1e3, "M": 1e6, "G": 1e9}


def _integer(text: str) -> int:
    if text[-1] in _SCALES:
        return round(float(text[:-1]) * _SCALES[text[-1]])
    return int(text, 0 if text[:2] in ("0x", "0b", "0o") else 10)


class NanoVna(Instrument):
    specs = Specs(
        range_hz=(800, 2.7e9),
        points_range=(1, 401),
        power_range=(0, 0),
        ifbw_steps=(4000.0,),
        most_averages=1,
        power_dbm=0.0,
        ifbw_hz=1000.0,
        points=401,
        resolution_hz=1.0,
    )
    serial = True
    variants = ("h", "original")

    def __init__(self, receiver: Receiver, variant: str | None, fixed_calibration: bool) -> None:
        if variant:
            self.specs = replace(self.specs, points_range=(1, 101))
        super().__init__(receiver, variant, fixed_calibration)
        self.channel.traces.append(Trace("S21", "S21", 2))
        self._sweep_once()
        self.settings |= {"state": "running", "power": "255"}
        board = "NanoVNA-H" if variant else "NanoVNA-H 4"
        self._commands: dict[str, Callable[[list[str]], str | bytes]] = {
            "version": lambda _: "0.4.5" if variant == "original" else "1.2.52",
            "info": lambda _: f"Board: {board}\nSimulated",
            "help": lambda _: "Commands: " + " ".join(self._commands),
            "scan": self._scan,
            "sweep": self._sweep,
            "frequencies": lambda _: "\n".join(f"{f:.0f}" for f in self.channel.held_axis()),
            "data": self._data,
            "bandwidth": self._menu_bandwidth if variant == "original" else self._bandwidth,
            "power": self._power,
            "cal": self._cal,
            "pause": lambda _: self._enter("paused"),
            "resume": lambda _: self._enter("running"),
        }

    def message_length(self, received: bytes) -> int:
        return received.find(b"\r") + 1

    def respond(self, message: bytes) -> bytes:
        line = bytes(byte for byte in message if byte >= 0x20)[:_LONGEST_LINE]
        name, *arguments = line.decode("latin-1").split() or [""]
        reply: str | bytes = ""
        if len(arguments) > _MOST_ARGUMENTS:
            reply = self._objection(name, f"too many arguments, max {_MOST_ARGUMENTS}")
        elif name in self._commands:
            try:
                reply = self._commands[name](arguments)
            except (ValueError, IndexError, OverflowError):
                reply = self._objection(name, f"usage: {name} with other arguments")
        elif name:
            reply = self._objection(name, f"{name}?")
        if isinstance(reply, str):
            reply = "".join(f"{text}\r\n" for text in reply.splitlines()).encode("latin-1")
        return line + b"\r\n" + reply + _PROMPT

    def _objection(self, name: str, text: str) -> str:
        self.note_refusal(name)
        return text

    def _enter(self, state: str) -> str:
        self.settings["state"] = state
        return ""

    def _sweep_once(self) -> None:
        self.channel.trigger()
        self.channel.wait()

    def _sweep(self, arguments: list[str]) -> str:
        channel = self.channel
        if not arguments:
            return f"{channel.start_hz:.0f} {channel.stop_hz:.0f} {channel.points}"
        setters = (channel.set_start, channel.set_stop, channel.set_points)
        for setter, value in zip(setters, [*map(_integer, arguments)], strict=False):
            setter(value)
        return ""

    def _scan(self, arguments: list[str]) -> str | bytes:
        """It keeps the point count, and leaves the unit paused."""
        channel, most = self.channel, self.specs.points_range[1]
        if self.variant == "original" and arguments[3:]:
            raise ValueError(arguments)
        start_hz, stop_hz, *rest = map(_integer, arguments)
        points, mask = [*rest, *(channel.points, 0)[len(rest) :]]
        if not 0 < start_hz <= stop_hz:
            return self._objection("scan", "frequency range is invalid")
        if not 0 < points <= most:
            return self._objection("scan", f"sweep points exceeds range {most}")
        shown = channel.start_hz, channel.stop_hz
        channel.start_hz, channel.stop_hz = channel.tunable(start_hz), channel.tunable(stop_hz)
        channel.points = points
        raw = channel.receiver.uncorrected
        channel.receiver.uncorrected = raw or bool(mask & _SKIP_CALIBRATION)
        self._sweep_once()
        channel.receiver.uncorrected = raw
        channel.start_hz, channel.stop_hz = shown
        self._enter("paused")
        return self._records(mask)

    def _records(self, mask: int) -> str | bytes:
        f_hz = self.channel.held_axis()
        columns: list[np.ndarray] = [f_hz.astype(np.uint32)] if mask & 1 else []
        for bit, parameter in ((2, "S11"), (4, "S21")):
            s = self.channel.data(parameter).astype(np.complex64)
            columns += [s.real, s.imag] if mask & bit else []
        if mask & 128:
            packed = np.rec.fromarrays(columns).tobytes() if columns else b""
            return struct.pack("<HH", mask & 0xFFFF, len(f_hz)) + packed
        rows = zip(*(column.tolist() for column in columns), strict=True)
        return "\n".join(
            " ".join(f"{x:.9f}" if isinstance(x, float) else str(x) for x in row) for row in rows
        )

    def _data(self, arguments: list[str]) -> str:
        s = self.channel.data(("S11", "S21")[int(arguments[0]) if arguments else 0])
        return "\n".join(f"{value.real:.9f} {value.imag:.9f}" for value in s)

    def _bandwidth(self, arguments: list[str]) -> str:
        if arguments:
            self.channel.ifbw_hz = 4000 / (min(max(_integer(arguments[0]), 0), 511) + 1)
        hz = self.channel.ifbw_hz
        return f"bandwidth {round(4000 / hz) - 1} ({int(hz)}Hz)"

    def _menu_bandwidth(self, arguments: list[str]) -> str:
        if not arguments or _integer(arguments[0]) not in _MENU:
            return "usage: bandwidth {" + "|".join(map(str, _MENU)) + "}"
        self.channel.ifbw_hz = float(_integer(arguments[0]))
        return ""

    def _power(self, arguments: list[str]) -> str:
        if not arguments:
            return f"power: {self.settings['power']}"
        self.settings["power"] = str((0, 1, 2, 3, 255)[min(_integer(arguments[0]), 4)])
        return ""

    def _cal(self, arguments: list[str]) -> str:
        """With arguments it begins a new calibration, and the old one is gone."""
        if arguments:
            self.channel.corrected = False
            return ""
        return "Es Er Et cal'ed" if self.channel.corrected else ""
