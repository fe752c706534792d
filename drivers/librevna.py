"""LibreVNA, through the server in its GUI."""

import re
import secrets
from functools import partial

import numpy as np

from .correction import Correction
from .dialogue import Dialogue
from .errors import DriverError
from .family import Job, Reading
from .interface import Segment
from .link import Link
from .scpi import Scpi
from .stitching import Floats, grid

_LIMITS = {"start": "F", "stop": "F", "ifbw": "IFBW", "power": "POW"}
_HEALTH = {
    "UNLO": "A synthesiser was unlocked, so the frequencies may be wrong.",
    "ADCOVER": "A receiver was overloaded. Lower the power.",
    "UNLEV": "The source could not reach the power that was set.",
}
_COMMANDS = {
    "start": "VNA:FREQ:START",
    "stop": "VNA:FREQ:STOP",
    "points": "VNA:ACQ:POINTS",
    "power": "VNA:STIM:LVL",
    "ifbw": "VNA:ACQ:IFBW",
    "averages": "VNA:ACQ:AVG",
    "type": "VNA:SWEEPTYPE",
}


class _StatusDialogue(Dialogue):
    """There is no error queue, only bits in the event status register."""

    hardware_error = re.compile("device error")

    def errors(self, after: str = "") -> list[str]:
        self.link.write(b"*ESR?\n", f"{after};*ESR?" if after else "*ESR?")
        status = round(self.number(self.reply().decode("latin-1")))
        kinds = {32: "a command error", 16: "an execution error", 8: "a device error"}
        return [f"{kind} (*ESR? {status})" for bit, kind in kinds.items() if status & bit]


class LibreVna(Scpi):
    name = "librevna"
    models = "LibreVNA"
    dialogue = _StatusDialogue
    commands = _COMMANDS
    _traces: tuple[str, ...] = ()

    def __init__(self, link: Link, identity: str) -> None:
        version = re.search(r"(\d+)\.(\d+)", identity.split(",")[-1])
        if version and (int(version[1]), int(version[2])) < (1, 6):
            raise DriverError(f"{link.instrument} is {identity!r}. Update the GUI to 1.6 or later.")
        super().__init__(link, identity)

    def take_over(self, parameters: tuple[str, ...]) -> None:
        if self.talk.ask("DEV:CONN?").lower() == "not connected":
            raise DriverError(
                f"{self.link.instrument} has no hardware: `DEV:CONN?` gives Not connected. "
                "Plug the LibreVNA in, and connect to it in the GUI."
            )
        if not self.limits:
            self.max_points = round(self._limit("MAXP"))
            self.limits = {
                setting: (self._limit(f"MIN{word}"), self._limit(f"MAX{word}"))
                for setting, word in _LIMITS.items()
            }
        self._enter("DEV:MODE", "VNA")
        single = self.talk.probe("VNA:ACQ:SINGLE?") or "FALSE"
        running = self.talk.truth(
            self.talk.probe("VNA:ACQ:RUN?") or str(not self.talk.truth(single))
        )
        back = f"VNA:ACQ:SINGLE {single}", "VNA:ACQ:RUN" if running else "VNA:ACQ:STOP"
        self.remember("trigger", partial(self.talk.send, *back))
        self.talk.send("VNA:ACQ:STOP")
        self._enter("VNA:SWEEP", "FREQUENCY")
        self._traces = tuple(self._trace(parameter) for parameter in parameters)

    def _limit(self, name: str) -> float:
        return self.talk.number(self.talk.ask(f"DEV:INF:LIM:{name}?"))

    def _enter(self, header: str, mode: str) -> None:
        if not self.ensure(header, mode):
            self.override(header, mode)

    def _names(self) -> list[str]:
        return self.talk.ask("VNA:TRAC:LIST?").split(",")

    def _trace(self, parameter: str) -> str:
        """Names are only labels, and a paused or max-hold trace would give old data."""
        wanted = {"PARAM": parameter, "TYPE": "OVERWRITE", "PAUSED": "FALSE"}
        for name in sorted(self._names(), key=lambda name: name != parameter):
            if re.fullmatch(r"[A-Za-z]\w*", name) and all(
                self.talk.probe(f"VNA:TRAC:{query}? {name}") == reply
                for query, reply in wanted.items()
            ):
                return name
        name = f"RB{secrets.token_hex(4).upper()}"
        self.remember(f"added {parameter} trace", partial(self._remove, name))
        self.talk.send(f"VNA:TRAC:NEW {name}", f"VNA:TRAC:PARAM {name} {parameter}")
        return name

    def _remove(self, name: str) -> None:
        if name in self._names():
            self.talk.send(f"VNA:TRAC:DEL {name}")

    def put(self, setting: str, value: float) -> None:
        super().put(setting, value if setting == "power" else round(value))

    def set_averages(self, count: int | None) -> int:
        return self.set_count(count)

    def acquire(self, job: Job) -> Reading:
        self.talk.send("VNA:ACQ:STOP")  # a single sweep under way would not start again
        self.talk.complete("VNA:ACQ:SINGLE TRUE", job.busy_s)
        tables = [self._table(name) for name in self._traces]
        for flag, sentence in _HEALTH.items():
            if self.talk.truth(self.talk.probe(f"DEV:STA:{flag}?") or "FALSE"):
                self.note(sentence)
        return self._axis(tables[0][:, 0]), [table[:, 1] + 1j * table[:, 2] for table in tables]

    def _table(self, name: str) -> Floats:
        reply = self.talk.ask_bytes(f"VNA:TRAC:DATA? {name}").strip()
        values = self.talk.text_values(reply.translate(None, b"[]"))
        if not reply.endswith(b"]") or len(values) % 3:
            raise self.link.garbled(reply)
        return values.reshape(-1, 3)

    def _axis(self, told_hz: Floats) -> Floats:
        """Some versions give only six digits. The settings then say where the points were."""
        if any(float(f"{f:.6g}") != f for f in told_hz):
            return told_hz
        whole = Segment(self.require("start"), self.require("stop"), len(told_hz))
        f_hz = grid(whole, self.sweep_type() == "log")
        return f_hz if np.allclose(f_hz, told_hz, rtol=1e-5) else told_hz

    def correction(self) -> Correction:
        kind = self.talk.probe("VNA:CAL:ACTIVE?")
        return "unknown" if kind is None else "off" if kind.lower() in ("none", "") else "applied"
