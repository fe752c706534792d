"""Named columns into traces: units are settled, and each part is paired with its other half."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from resobench.analysis.arrays import Complexes, Floats
from resobench.analysis.traces import ports_of

from .columns import TURN, wrapped_unit
from .faults import Fault
from .names import Column
from .numerals import Integers
from .sweeps import FEWEST_POINTS, HERTZ, Sweep, checked, to_complex, to_scattering

_SIZES = ("db", "mag", "size", "square", "loss", "vswr")
_ANGLES = ("deg", "rad", "angle")
_PARTS = ("re", "im", *_SIZES, *_ANGLES)
_NO_REFLECTION = 5
"""Beyond what even an uncorrected analyser reads for a reflection."""


class Unclear(Exception):
    """The file leaves open something that only its owner can tell."""


@dataclass(frozen=True, eq=False)
class Table:
    """`columns` is None where nothing names them. `parameter` and `ohms` are the heading's."""

    values: Floats
    lines: Integers
    columns: list[Column] | None
    parameter: str | None
    ohms: float


@dataclass(frozen=True, eq=False)
class _Part:
    column: Column
    number: int
    f_hz: Floats
    values: Floats
    lines: Integers
    z0: Complexes


def traces_of(tables: list[Table], notes: list[str]) -> list[Sweep]:
    """Every trace, best first: a sweep before markers or filler, with phase before without."""
    groups: dict[object, list[_Part]] = {}
    for table in tables:
        for part in _parts(table, notes):
            key = part.column.parameter, part.column.kind, part.column.foreign, part.f_hz.tobytes()
            groups.setdefault(key, []).append(part)
    found = [pair for parts in groups.values() if (pair := _best_pair(parts))]
    if not found:
        axis = next((t.columns[0].role for t in tables if t.columns), None)
        if axis in ("time", "power") and not any(map(_has_frequency, tables)):
            raise Fault(f"the axis is {axis}, not frequency. Save a frequency sweep.")
        if groups and _only_angles(tables):
            raise Fault("it holds a phase and no magnitude. Save both, or a Touchstone file.")
        raise Unclear("the file does not say what its columns are")
    found = [pair for pair in found if not np.isnan(pair[0].values).all()] or found
    if any(pair[0].column.parameter for pair in found):
        found = [pair for pair in found if pair[0].column.parameter or pair[0].column.kind != "s"]
    found.sort(key=_rank)
    _note_unused(tables, list(groups.values()), found, notes)
    _note_doubtful_phase(found[0], [part for parts in groups.values() for part in parts], notes)
    angles = [part.values for pair in found for part in pair if part.column.role == "angle"]
    unit = _angle_unit(angles, notes) if angles else "deg"
    return [_trace(pair, unit, notes) for pair in found]


def _has_frequency(table: Table) -> bool:
    return any(column.role == "frequency" for column in table.columns or ())


def _only_angles(tables: list[Table]) -> bool:
    roles = {column.role for table in tables for column in table.columns or [Column("unnamed")]}
    return roles <= {"frequency", "other", *_ANGLES}


def _rank(pair: list[_Part]) -> tuple[bool, ...]:
    """Beside a resistance and a reactance, a column called phase may be of either quantity."""
    column = pair[0].column
    return (
        len(pair[0].lines) < FEWEST_POINTS,
        not any(np.ptp(part.values) for part in pair),
        len(pair) < 2,
        column.foreign,
        not column.parameter and column.role != "re",
    )


def _parts(table: Table, notes: list[str]) -> Iterator[_Part]:
    """A column belongs to the axis on its left, and a bare "Phase" to the trace there."""
    if not _has_frequency(table):
        return
    columns, z0 = _with_decibels(table, notes), _reference(table)
    axes = [i for i, column in enumerate(columns) if column.role in ("frequency", "time")]
    in_hz: dict[int, Floats] = {}
    before: Column | None = None
    for i, column in enumerate(columns):
        axis = max((axis for axis in axes if axis < i), default=axes[0])
        if column.role not in _PARTS or column.kind == "reference" or columns[axis].role == "time":
            continue
        if before and _is_other_half(column, before):
            column = replace(before, role=column.role, scale=column.scale)
        if axis not in in_hz:
            in_hz[axis] = _in_hertz(table.values[:, axis], columns[axis].unit, notes)
        yield _Part(column, i + 1, in_hz[axis], table.values[:, i] * column.scale, table.lines, z0)
        before = column


def _reference(table: Table) -> Complexes:
    """The reference impedance of each row, which a solver may list beside its S-parameters."""
    listed: dict[bool, Floats] = {}
    for column, values in zip(table.columns or (), table.values.T, strict=True):
        if column.kind == "reference":
            listed.setdefault(column.role == "im", values * column.scale)
    z0 = listed.get(False, table.ohms) + 1j * listed.get(True, np.zeros(len(table.lines)))
    return np.asarray(z0, complex)[:, None]


def _is_other_half(column: Column, before: Column) -> bool:
    names_a_trace = column.parameter or column.kind != "s" or (column.foreign and before.parameter)
    return column.role in ("im", *_ANGLES) and not names_a_trace


def _with_decibels(table: Table, notes: list[str]) -> list[Column]:
    """A trace's only column, unnamed and below zero, is an analyser's usual display: dB.

    Some analysers put a column of zeros beside it.
    """
    columns = list(table.columns or [])
    filled = [
        i
        for i, column in enumerate(columns)
        if column.role not in ("frequency", "other")
        and not (column.foreign and column.parameter)
        and np.nan_to_num(table.values[:, i]).any()
    ]
    lone = len({columns[i].parameter for i in filled}) == len(filled)
    if lone and all(columns[i].role == "unnamed" and not columns[i].foreign for i in filled):
        values = table.values[:, filled]
        if filled and (np.median(values, axis=0) < 0).all() and values.max() < 3:
            notes.append("the values have no unit, and were taken as dB. If not, give --columns.")
            for i in filled:
                columns[i] = replace(columns[i], role="db")
    return columns


def _in_hertz(f: Floats, unit: str | None, notes: list[str]) -> Floats:
    highest = np.nan_to_num(f).max()
    if unit is None and highest < 1e5:
        raise Unclear("the file does not give the unit of frequency for its columns")
    if unit is None and highest < 1e7:
        notes.append("the frequencies have no unit, and were taken as Hz. If not, give --columns.")
    return f * HERTZ[unit or "hz"]


def _best_pair(parts: list[_Part]) -> list[_Part]:
    def first(*roles: str) -> list[_Part]:
        return [part for role in roles for part in parts if part.column.role == role][:1]

    for pair in (first("re") + first("im"), first(*_SIZES) + first(*_ANGLES)):
        if len(pair) == 2:
            return _neighbours(pair, parts)
    return first(*_SIZES) if parts[0].column.kind == "s" else []


def _neighbours(pair: list[_Part], parts: list[_Part]) -> list[_Part]:
    """Where only some of several magnitudes have a phase, each stands right before its own."""
    firsts, seconds = ([p for p in parts if p.column.role == half.column.role] for half in pair)
    beside = [part for part in firsts if part.number == pair[1].number - 1]
    return [beside[0], pair[1]] if beside and len(firsts) > len(seconds) else pair


def _note_unused(
    tables: list[Table], groups: list[list[_Part]], found: list[list[_Part]], notes: list[str]
) -> None:
    used = {id(part) for pair in found for part in pair}
    for parts in groups:
        taken = [part for part in parts if id(part) in used]
        if taken and sum(part.column.role == taken[0].column.role for part in parts) > 1:
            notes.append(
                f"there are several traces of {taken[0].column.parameter or 'one kind'}. That from "
                f"column {taken[0].number} was read. Pick another with skip in --columns."
            )
    read = {id(part.lines) for pair in found for part in pair}
    for table in tables:
        if id(table.lines) not in read:
            notes.append(
                f"the table from line {table.lines[0]} on holds no whole trace, and was left out."
            )


def _note_doubtful_phase(pair: list[_Part], parts: list[_Part], notes: list[str]) -> None:
    """Antenna analysers list SWR, |Z| and one phase, which may belong to either."""
    last = pair[-1]
    rivals = {p.column.kind for p in parts if p.column.role in _SIZES and p.lines is last.lines}
    if last.column.role in _ANGLES and not last.column.parameter and len(rivals) > 1:
        whose = "reflection" if last.column.kind == "s" else "impedance or admittance"
        notes.append(
            f"the phase in column {last.number} may be of either magnitude beside it, and was "
            f"taken as that of the {whose}. Check the load's impedance before you match it."
        )


def _angle_unit(columns: list[Floats], notes: list[str]) -> str:
    shown = {wrapped_unit(angles) for angles in columns}
    largest = max(np.abs(np.nan_to_num(angles)).max() for angles in columns)
    if largest == 0 or "deg" in shown:
        return "deg"
    if largest <= TURN:
        if "rad" not in shown:
            raise Unclear("the file does not say whether its columns give degrees or radians")
        notes.append("the phase has no unit. It wraps round like radians, and was taken so.")
        return "rad"
    if not 60 < largest <= 360.5:
        notes.append("the phase has no unit, and was taken as degrees. If not, give --columns.")
    return "deg"


def _trace(pair: list[_Part], angle_unit: str, notes: list[str]) -> Sweep:
    first, last = pair[0], pair[-1]
    if first.column.role == "re":
        values = to_complex("ri", first.values, last.values, first.lines)
    else:
        role = angle_unit if last.column.role == "angle" else last.column.role
        angle = {"deg": last.values, "rad": np.degrees(last.values)}.get(role, np.zeros(1))
        values = to_complex(*_size(first, notes), angle, first.lines)
    name, kind = first.column.parameter, first.column.kind
    if name is None and (kind != "s" or first.column.role == "vswr"):
        name = "S11"
    trace = checked(replace(Sweep.of_trace(first.f_hz, values, first.lines, name), z0=first.z0))
    if kind != "s":
        return checked(replace(trace, s=to_scattering(kind, trace.s, trace.z0, trace.lines)))
    if (
        name
        and len(set(ports_of(name))) == 1
        and (largest := np.abs(values).max()) > _NO_REFLECTION
    ):
        notes.append(
            f"{name} reaches {largest:.3g}, where a passive load stays below 1. If these are ohms "
            "or a return loss, give --columns with r,x or rl."
        )
    return trace


def _size(part: _Part, notes: list[str]) -> tuple[str, Floats]:
    """The form, "db" or "ma", and the values in it."""
    role, values = part.column.role, part.values
    if role == "vswr":
        if (values < 1).any():
            line = int(part.lines[(values < 1).argmax()])
            raise Fault("a standing-wave ratio is below 1. Check what the column holds.", line)
        return "ma", 1 - 2 / (values + 1)
    if role == "loss":  # instruments differ on its sign, and a passive load has no gain
        return "db", -values if np.median(values) > 0 else values
    if role == "square":
        return "ma", np.sign(values) * np.sqrt(np.abs(values))
    if role == "size" and part.column.kind == "s":
        if (values < 0).any():
            return "db", values
        if values.max() > 1.5:
            notes.append(f"column {part.number} has no unit, and was taken as a linear magnitude.")
    return "db" if role == "db" else "ma", values
