"""NanoVNA-H and -H4, through the text shell on their USB serial port."""

import re
from functools import partial

import numpy as np

from .correction import Correction
from .errors import DriverError, RefusedError, SettingError
from .family import Family, Job, Reading
from .link import Link

PROMPT = b"ch> "
_EDGES = ("start", "stop", "points")
_TEXT, _BINARY = 7, 135  # frequency, S11 and S21
_RECORD = np.dtype([("f_hz", "<u4"), ("S11", "<c8"), ("S21", "<c8")])
_ROW = np.dtype([("f_hz", float), ("S11", complex), ("S21", complex)])
_FULL_BANDWIDTH_HZ = 4000


def _begin(link: Link, command: str, busy_s: float = 0.0) -> None:
    """Send a command and read through its echo, which leaves any older reply behind."""
    link.write(f"{command}\r".encode(), command)
    link.read_until(f"{command}\r\n".encode(), busy_s)


def _run(link: Link, command: str, busy_s: float = 0.0) -> str:
    _begin(link, command, busy_s)
    return link.read_until(PROMPT, busy_s).decode("latin-1").strip()


class NanoVna(Family):
    name = "nanovna"
    has_log = False
    max_points = 401
    point_s = 3e-3
    ports = 1  # that are driven

    def __init__(self, link: Link, identity: str) -> None:
        super().__init__(link, identity)
        version = re.search(r"(\d+)\.(\d+)\.?(\d*)", identity.rpartition(",")[2])
        self._version = tuple(int(part or 0) for part in version.groups()) if version else (1,)
        if self._version < (0, 2):
            raise DriverError(f"{link.instrument} has no `scan` command. Update its firmware.")
        if not re.search(r"H ?4", self.model):
            self.max_points = 101
        self.limits = {"start": (1, 2**32 - 1), "stop": (1, 2**32 - 1), "ifbw": (8, 4000)}
        self._told_ifbw_hz: float | None = None
        self._users: dict[str, int] = {}
        self._points = 0  # kept here for `scan`, which takes fewer than the screen does

    @staticmethod
    def identify(link: Link) -> str:
        link.write(b"\r", "CR")  # ends a line that another program left half sent
        version = _run(link, "version")
        board = re.search(r"Board: *([^\r\n,]*)", _run(link, "info"))
        return f"NanoVNA,{board[1] if board else 'NanoVNA'},,{version}"

    @property
    def parameters(self) -> tuple[str, ...]:
        return ("S11", "S21")

    def resynchronise(self, busy_s: float) -> list[str]:
        self.link.write(b"\r", "CR")  # ends a line that was half sent
        _run(self.link, "version", busy_s)
        return []

    def _order(self, command: str) -> None:
        """A command that says nothing unless it objects."""
        if reply := _run(self.link, command):
            raise self._refusal(command, reply)

    def _refusal(self, command: str, reply: str) -> RefusedError:
        return RefusedError(f"{self.link.instrument} answered `{command}` with {reply[:80]!r}.")

    def _stimulus(self) -> dict[str, int]:
        fields = _run(self.link, "sweep").split()
        if len(fields) != 3 or not all(map(str.isdecimal, fields)):
            raise self.link.garbled(" ".join(fields))
        return dict(zip(_EDGES, map(int, fields), strict=True))

    def _next_scan(self) -> dict[str, int]:
        return self._stimulus() | {"points": self._points}

    def _set_stimulus(self, stimulus: dict[str, int]) -> None:
        self._order("sweep {start} {stop} {points}".format_map(stimulus))

    def prepare(self, parameters: tuple[str, ...]) -> None:
        self.remember("trigger", partial(self._order, "resume"))  # a scan leaves it paused
        self._users = self._stimulus()
        self._points = self._users["points"]
        self.remember("sweep", partial(self._set_stimulus, self._users))

    def get(self, setting: str) -> float | None:
        if setting in _EDGES:
            return self._next_scan()[setting]
        if setting != "ifbw":
            return None  # its power is a drive strength, not dBm
        told = re.search(r"\((\d+) ?Hz\)", _run(self.link, "bandwidth"))
        return float(told[1]) if told else self._told_ifbw_hz

    def put_range(self, start_hz: float, stop_hz: float) -> None:
        self._set_stimulus(self._users | {"start": round(start_hz), "stop": round(stop_hz)})

    def put(self, setting: str, value: float) -> None:
        self._points = round(value)  # the range and the bandwidth go their own ways

    def set_ifbw(self, hz: float | None) -> float | None:
        if hz is None:
            return self.get("ifbw")
        self.check_limits("ifbw", hz)
        reply = _run(self.link, "bandwidth")
        if divider := re.match(r"bandwidth (\d+)", reply):
            self.remember("IF bandwidth", partial(_run, self.link, f"bandwidth {divider[1]}"))
        else:
            self.note("This firmware does not tell its IF bandwidth, so that stays as now set.")
        if menu := re.search(r"\{([\d|]+)\}", reply):  # the original firmware takes hertz
            got = min(map(float, menu[1].split("|")), key=lambda step: abs(np.log(step / hz)))
            self._order(f"bandwidth {got:.0f}")
            self._told_ifbw_hz = got
        else:
            command = f"bandwidth {round(_FULL_BANDWIDTH_HZ / hz) - 1}"
            if not (told := re.search(r"\((\d+) ?Hz\)", reply := _run(self.link, command))):
                raise self._refusal(command, reply)
            got = float(told[1])
        self.report_rounding("ifbw", hz, got)
        return got

    def set_averages(self, count: int | None) -> int:
        return count or 1

    def acquire(self, job: Job) -> Reading:
        scan = "scan {start} {stop} {points}".format_map(self._next_scan())
        total = np.zeros((len(job.parameters), job.points), dtype=complex)
        for _ in range(job.averages):
            records = self._scan(scan, job.points, job.busy_s / job.averages)
            total += [records[name] for name in job.parameters]
        return records["f_hz"].astype(float), list(total / job.averages)

    def _scan(self, scan: str, points: int, busy_s: float) -> np.ndarray:
        if self._version < (0, 7, 1):
            if reply := _run(self.link, scan, busy_s):
                raise self._scan_refusal(scan, reply, points)
            parts = (("frequencies", 1), ("data 0", 2), ("data 1", 2))
            table = np.hstack([self._table(_run(self.link, c), points, n) for c, n in parts])
        else:
            command = f"{scan} {_BINARY if self._version >= (1, 2) else _TEXT}"
            _begin(self.link, command, busy_s)
            if self.link.peek(4, busy_s) == np.array([_BINARY, points], "<u2").tobytes():
                block = self.link.read(4 + points * _RECORD.itemsize + len(PROMPT), busy_s)
                if not block.endswith(PROMPT):
                    raise self.link.garbled("a block of the wrong length")
                return np.frombuffer(block, _RECORD, points, 4)
            reply = self.link.read_until(PROMPT, busy_s).decode("latin-1").strip()
            if re.match("[a-z]{4}", reply):  # words, and not "nan" or "inf"
                raise self._scan_refusal(command, reply, points)
            table = self._table(reply, points, 5)
        return table.view(_ROW)[:, 0]

    def _scan_refusal(self, command: str, reply: str, points: int) -> DriverError:
        refusal = self._refusal(command, reply)
        if "exceeds" in reply:
            return self.too_many_points(points, str(refusal))
        return SettingError(f"{refusal} Choose another range.") if "range" in reply else refusal

    def _table(self, reply: str, points: int, columns: int) -> np.ndarray:
        try:
            return np.array(reply.split(), dtype=float).reshape(points, columns)
        except ValueError:
            raise self.link.garbled(reply) from None

    def correction(self) -> Correction:
        """It interpolates without notice, so any range but the user's own counts as that."""
        if "cal'ed" not in _run(self.link, "cal"):
            return "off"
        return "interpolated" if self.retuned else "on"
