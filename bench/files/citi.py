"""CITIfile: a list of frequencies, then one block of values for each declared trace."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from resobench.analysis.arrays import Complexes, Floats

from .faults import MAX_LINES, MAX_TABLES, Fault, check_size, quote
from .numerals import Integers
from .sheet import END, Sheet, Words, stray
from .sweeps import Sweep, combine, concatenate, parameter_name, to_complex, to_scattering

_FORMS = {"RI": "ri", "MAGANGLE": "ma", "MA": "ma", "DBANGLE": "db", "MAG": "ma", "DB": "db"}
_CLOSERS = {"BEGIN": "END", "VAR_LIST_BEGIN": "VAR_LIST_END", "SEG_LIST_BEGIN": "SEG_LIST_END"}
_TRACE = re.compile(r"(?:\w+\.)*([SZY])(?:[\[(]?([0-9]{1,3}?),?([0-9]{1,3})[\])]?)?")
_REFERENCE = re.compile(r"(?:\w+\.)*PORTZ[\[(]([0-9]{1,3})[\])]")


@dataclass
class _Package:
    """The declarations and the blocks from one CITIFILE line to the next, each in its order."""

    variables: list[Words] = field(default_factory=list)
    traces: list[Words] = field(default_factory=list)
    axes: list[Floats] = field(default_factory=list)
    blocks: list[Sheet] = field(default_factory=list)


def is_citi(sheet: Sheet) -> bool:
    return any(_cells(words)[0] == "CITIFILE" for words in sheet.heading[:1000])


def read_citi(sheet: Sheet, wanted: str | None, notes: list[str]) -> Sweep:
    starts = [words.line for words in sheet.words if _cells(words)[0] == "CITIFILE"]
    if len(starts) > MAX_TABLES:
        raise Fault(f"it is over the limit of {MAX_TABLES} packages in a file. Split it up.")
    named: dict[tuple[str | None, str], list[Sweep]] = {}
    for span in pairwise([*starts, END]):
        part = sheet.between(*span)
        title = next((words.bare for words in part.words if _cells(words)[0] == "NAME"), "")
        for trace in _traces(_package(part)):
            named.setdefault((trace.parameter, title), []).append(trace)
    if not named:
        raise Fault("there is no data of S-parameters in it. Export those.")
    if len({name for name, _ in named}) < len(named):
        notes.append("several packages hold the same parameter. The first was read.")
    return combine([concatenate(parts) for parts in named.values()], wanted, notes)


def _cells(words: Words) -> list[str]:
    return words.bare.upper().replace(";", " ").split() or [""]


def _package(sheet: Sheet) -> _Package:
    package = _Package()
    opened: Words | None = None
    for words in sheet.words:
        key = _cells(words)[0]
        if opened is None:
            if key in _CLOSERS:
                opened = words
            elif key in ("VAR", "DATA"):
                (package.variables if key == "VAR" else package.traces).append(words)
        elif key == _CLOSERS[_cells(opened)[0]]:
            block = sheet.between(opened.line + 1, words.line)
            if key == "END":
                package.blocks.append(block)
            else:
                package.axes.append(block.values if key == "VAR_LIST_END" else _segments(block))
            opened = None
        elif not (words.is_comment or (key == "SEG" and _cells(opened)[0] == "SEG_LIST_BEGIN")):
            raise stray(words)
    if opened:
        raise Fault("the block that starts here is unfinished. Save the file again.", opened.line)
    return package


def _segments(block: Sheet) -> Floats:
    parts, total = [np.empty(0)], 0
    for words in (words for words in block.words if not words.is_comment):
        try:
            start, stop, count = (float(cell.replace(",", ".")) for cell in _cells(words)[1:])
        except ValueError:
            raise stray(words) from None
        if not 1 <= count <= MAX_LINES - total:
            raise Fault(f"a sweep has 1 to {MAX_LINES} points. Mend this segment.", words.line)
        total += int(count)
        parts.append(np.linspace(start, stop, int(count)))
    return np.concatenate(parts)


def _frequencies(package: _Package, rows: int) -> Floats:
    """The frequency of each row. With further variables, the last declared runs fastest."""
    names = [[*_cells(words), ""][1] for words in package.variables]
    place = next((i for i, name in enumerate(names) if name.startswith("FREQ")), None)
    if not names:
        raise Fault("it declares no frequencies, as in 'VAR FREQ MAG 201'. Export it with them.")
    if place is None:
        raise Fault(
            f"the axis is {quote(' '.join(names).lower())}, not frequency. Save a frequency sweep."
        )
    if len(package.axes) != len(names):
        raise Fault("it does not list its frequencies. Export it with them, or as Touchstone.")
    sizes = [len(axis) for axis in package.axes]
    for words, size in zip(package.variables, sizes, strict=True):
        if _cells(words)[-1].lstrip("0") != str(size):
            raise Fault(
                f"{quote(words.text)} is followed by {size} value(s). Save it again.", words.line
            )
    for block in package.blocks:
        if len(block.lines) != math.prod(sizes):
            line = int(block.lines[-1]) if len(block.lines) else None
            raise Fault(
                f"it declares {math.prod(sizes)} points, and a block holds {len(block.lines)}. "
                "Save the file again.",
                line,
            )
    return np.resize(np.repeat(package.axes[place], math.prod(sizes[place + 1 :])), rows)


def _traces(package: _Package) -> list[Sweep]:
    if len(package.traces) != len(package.blocks):
        raise Fault(
            f"it declares {len(package.traces)} trace(s) and has data for {len(package.blocks)}. "
            "Save the file again."
        )
    if not package.traces:
        return []
    f_hz = _frequencies(package, len(package.blocks[0].lines))
    found: dict[str, list[Sweep]] = {"S": [], "Z": [], "Y": []}
    references: dict[str, Complexes] = {}
    for words, block in zip(package.traces, package.blocks, strict=True):
        name = "".join(_cells(words)[1:-1])
        if port := _REFERENCE.fullmatch(name):
            references[str(int(port[1]))] = _values(words, block)[:, None]
        elif trace := _TRACE.fullmatch(name):
            parameter = parameter_name(trace[2], trace[3]) if trace[2] else None
            sweep = Sweep.of_trace(f_hz, _values(words, block), block.lines, parameter)
            found[trace[1]].append(sweep)
    kind = next((kind for kind in found if found[kind]), "S")
    traces = [replace(t, z0=references.get(_receiver(t), t.z0)) for t in found[kind]]
    return traces if kind == "S" else _converted(kind, traces)


def _receiver(trace: Sweep) -> str:
    name = trace.parameter or "S11"
    return name[1:].partition(",")[0] if "," in name else name[1]


def _values(declaration: Words, block: Sheet) -> Complexes:
    form = _cells(declaration)[-1]
    if form not in _FORMS:
        raise Fault(f"the form {quote(form)} is not known. Export as RI.", declaration.line)
    if form in ("MAG", "DB") and block.counts[0] == 1:
        return to_complex(_FORMS[form], block.grid(1)[:, 0], np.zeros(1), block.lines)
    return to_complex(_FORMS[form], block.grid(2)[:, 0], block.grid(2)[:, 1], block.lines)


def _converted(kind: str, traces: list[Sweep]) -> list[Sweep]:
    whole = combine(traces, None, [])
    ports = whole.s.shape[1]
    check_size(ports, len(whole.f_hz))
    if len(traces) != ports**2:
        raise Fault(f"it holds only a part of its {kind} matrix. Export S-parameters.")
    lines: Integers = whole.lines
    s = to_scattering(kind.lower(), whole.s, whole.z0, lines)
    return [
        replace(
            Sweep.of_trace(whole.f_hz, s[:, i, j], lines, parameter_name(str(i + 1), str(j + 1))),
            z0=whole.z0[:, i : i + 1],
        )
        for i, j in np.ndindex(ports, ports)
    ]
