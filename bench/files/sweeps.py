"""The numbers of a file on their way to a `Network`: converted, checked, joined and sorted."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from resobench.analysis.arrays import Complexes, Floats
from resobench.analysis.traces import name_of, ports_of

from .faults import MAX_HZ, Fault, check_size
from .numerals import Integers

if TYPE_CHECKING:
    from skrf import Network

HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "thz": 1e12}
USUAL_OHMS = 50.0
FEWEST_POINTS = 10
"""A shorter trace beside a longer one is a list of markers."""
_MISSING = 9.9e37  # SCPI has this for infinity, and 9.91e37 for no number


@dataclass(frozen=True, eq=False)
class Sweep:
    """`s` is points by ports by ports, `z0` points by ports, and `lines` where each point is."""

    f_hz: Floats
    s: Complexes
    z0: Complexes
    lines: Integers
    params: Mapping[str, object] = field(default_factory=dict)
    waves: str = "power"
    keep_order: bool = False
    comments: str | None = None

    @classmethod
    def of_trace(cls, f_hz: Floats, s: Complexes, lines: Integers, name: str | None) -> Sweep:
        z0 = np.full((len(s), 1), USUAL_OHMS, complex)
        return cls(f_hz, s.reshape(-1, 1, 1), z0, lines, {"parameter": name})

    @property
    def parameter(self) -> str | None:
        name = self.params.get("parameter", "S11")
        return name if isinstance(name, str) else None

    def take(self, rows: Integers) -> Sweep:
        return replace(
            self, f_hz=self.f_hz[rows], s=self.s[rows], z0=self.z0[rows], lines=self.lines[rows]
        )

    def network(self, name: str, source: str) -> Network:
        from skrf import Network

        params = {**self.params, "source": source}
        s = np.ascontiguousarray(self.s)
        keywords = {"s": s, "z0": self.z0, "s_def": self.waves, "params": params}
        keywords["comments"] = self.comments or None
        if (self.f_hz[1:] > self.f_hz[:-1]).all():
            return Network(name=name, f=self.f_hz, f_unit="Hz", **keywords)
        with warnings.catch_warnings():  # the user has had our own word on repeated frequencies
            warnings.filterwarnings("ignore", "Frequency values are not monoton")
            return Network(name=name, f=self.f_hz, f_unit="Hz", **keywords)


def to_complex(form: str, first: Floats, second: Floats, lines: Integers) -> Complexes:
    """Values from their parts: "ri", or "ma" and "db" with an angle in degrees."""
    if first.max() >= _MISSING and (missing := np.isclose(first, _MISSING, rtol=0.01)).any():
        raise Fault(
            "9.9E37 stands for a missing value. Remove that row, or measure again.",
            _first_line(missing, lines),
        )
    if form == "ma" and (first < 0).any():
        raise Fault(
            "a linear magnitude is negative. Are these values in dB, or real and imaginary parts?",
            _first_line(first < 0, lines),
        )
    if form != "ri":
        size = np.exp(first * (np.log(10) / 20)) if form == "db" else first
        angle = second * (np.pi / 180)
        first, second = size * np.cos(angle), size * np.sin(angle)
    values = np.empty(first.shape, complex)
    values.real, values.imag = first, second
    return values


def to_scattering(kind: str, values: Complexes, z0: Complexes, lines: Integers) -> Complexes:
    """Power-wave S-parameters from Z, Y, H or G matrices in ohms and siemens.

    Each kind gives voltages at some ports and currents at the others, so one formula serves.
    """
    _check_finite(values, lines)
    ports = values.shape[1]
    if kind in "hg" and ports != 2:
        raise Fault(f"{kind.upper()}-parameters need two ports, and it has {ports}.")
    gives_voltage = {"z": [True], "y": [False], "h": [True, False], "g": [False, True]}[kind]
    rows, one = np.array(gives_voltage)[:, None], np.eye(ports)
    voltage, current = np.where(rows, values, one), np.where(rows, one, values)
    z, root = z0[:, :, None], np.sqrt(z0.real)[:, :, None]
    incident, outgoing = (voltage + z * current) / root, (voltage - z.conj() * current) / root
    try:
        return np.asarray(np.linalg.solve(incident.mT, outgoing.mT).mT, complex)
    except np.linalg.LinAlgError:
        line = _first_line(np.linalg.det(incident) == 0, lines)
        raise Fault("these values have no S-parameters. Mend or remove the row.", line) from None


def checked(sweep: Sweep) -> Sweep:
    _check_finite(sweep.s, sweep.lines)
    _check_finite(sweep.f_hz, sweep.lines)
    wrong = (sweep.f_hz < 0) | (sweep.f_hz > MAX_HZ)
    if wrong.any():
        raise Fault(
            f"the frequency comes to {sweep.f_hz[wrong][0]:g} Hz, outside 0 to {MAX_HZ:g} Hz. "
            "Check its column and its unit.",
            _first_line(wrong, sweep.lines),
        )
    wrong = ~np.isfinite(sweep.z0) | (sweep.z0 == 0) | (sweep.z0.real < 0)
    if wrong.any():
        raise Fault(
            "the reference impedance is not a positive number. Mend it.",
            _first_line(wrong, sweep.lines),
        )
    return sweep


def _check_finite(values: Floats | Complexes, lines: Integers) -> None:
    sound = np.isfinite(values)
    if not sound.all():
        raise Fault(
            "a value is NaN or infinite. Remove that row, or measure again.",
            _first_line(~sound, lines),
        )


def _first_line(wrong: np.ndarray, lines: Integers) -> int:
    return int(lines[wrong.reshape(len(lines), -1).any(axis=1).argmax()])


def concatenate(sweeps: Sequence[Sweep]) -> Sweep:
    """One sweep after another, which must be of the same thing."""
    first = sweeps[0]
    if len(sweeps) == 1:
        return first
    for sweep in sweeps:
        if (sweep.s.shape[1], sweep.parameter) != (first.s.shape[1], first.parameter):
            raise Fault(
                "a sweep of other ports starts here. Give each its own file.", int(sweep.lines[0])
            )
        if not np.array_equal(sweep.z0[0], first.z0[0]) and (first.z0 == first.z0[0]).all():
            raise Fault(
                "a sweep with another reference impedance starts here. Give each its own file.",
                int(sweep.lines[0]),
            )
    f_hz, s, z0, lines = (
        np.concatenate([getattr(sweep, name) for sweep in sweeps])
        for name in ("f_hz", "s", "z0", "lines")
    )
    return replace(first, f_hz=f_hz, s=s, z0=z0, lines=lines, keep_order=False)


def combine(traces: Sequence[Sweep], wanted: str | None, notes: list[str]) -> Sweep:
    """One sweep from single traces, best first. Those on one set of frequencies form a matrix."""
    lead = next((trace for trace in traces if wanted and trace.parameter == wanted), traces[0])
    members: dict[str | None, Sweep] = {}
    apart: dict[str, None] = {}
    for trace in (lead, *traces):
        name = trace.parameter
        if np.array_equal(trace.f_hz, lead.f_hz) and (name is None) == (lead.parameter is None):
            members.setdefault(name, trace)
        elif name is not None:
            apart[name] = None
        elif len(trace.f_hz) >= FEWEST_POINTS and not np.array_equal(trace.f_hz, lead.f_hz):
            notes.append(
                f"the trace from line {trace.lines[0]} on has other frequencies, and was left out."
            )
    if apart and lead.parameter != wanted:
        notes.append(
            f"{', '.join(apart)} on other frequencies than {lead.parameter or 'the rest'} "
            "was left out. Choose the trace with --param."
        )
    if len(members) == 1:
        return lead
    places = {ports_of(name): trace for name, trace in members.items() if name}
    ports = max(map(max, places))
    check_size(ports, len(lead.f_hz))
    s = np.zeros((len(lead.f_hz), ports, ports), complex)
    z0 = np.repeat(lead.z0, ports, axis=1)
    for (receiver, source), trace in places.items():
        s[:, receiver - 1, source - 1] = trace.s[:, 0, 0]
        z0[:, receiver - 1] = trace.z0[:, 0]
    return Sweep(lead.f_hz, s, z0, lead.lines)


def parameter_name(receiver: str, source: str) -> str | None:
    """The usual name for two port numbers from a file, if they are possible."""
    ports = int(receiver), int(source)
    return name_of(*ports) if min(ports) > 0 and max(ports) < 1000 else None


def in_order(sweep: Sweep, notes: list[str]) -> Sweep:
    """By rising frequency. A row goes only if it is an exact copy: a repeat is a measurement."""
    steps = np.diff(sweep.f_hz)
    if sweep.keep_order or (steps > 0).all():
        return sweep
    if not steps.any():
        raise Fault(
            f"every row is at {sweep.f_hz[0]:g} Hz, so this is no sweep of frequency. Save one, "
            "with enough digits in its frequencies."
        )
    points = len(sweep.f_hz)
    rows = np.hstack([sweep.f_hz[:, None], sweep.s.reshape(points, -1)]).view(np.float64)
    whole = np.ascontiguousarray(rows).view(np.dtype((np.void, rows.shape[1] * rows.itemsize)))
    distinct = np.sort(np.unique(whole, return_index=True)[1])
    ordered = sweep.take(distinct[np.argsort(sweep.f_hz[distinct], kind="stable")])
    repeats = int((np.diff(ordered.f_hz) == 0).sum())
    said = []
    if (steps <= 0).all():
        said.append("the frequencies descend, so the rows were sorted")
    elif (steps < 0).any():
        said.append(
            f"the frequency steps back at line {sweep.lines[(steps < 0).argmax() + 1]} "
            f"({int((steps < 0).sum()) + 1} sweeps or segments), so the rows were sorted into one"
        )
    if len(distinct) < points:
        said.append(f"{points - len(distinct)} repeated row(s) were exact copies, and were dropped")
    if repeats:
        said.append(f"{repeats} row(s) repeat a frequency with other values, and were all kept")
    if repeats > points / 4 and (steps >= 0).all():
        said.append("if a spreadsheet has rounded the frequencies, export them with more digits")
    notes.append("; ".join(said) + ".")
    return ordered
