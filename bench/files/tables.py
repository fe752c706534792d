"""Any other text: cut into tables, whose columns are named by the file or by `--columns`."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from .columns import propose, wrapped_unit
from .faults import MAX_TABLES, Fault, quote
from .headings import find_columns, ohms_in, parameter_in, with_context
from .names import Column
from .numerals import Integers
from .pairing import Table, Unclear, traces_of
from .sheet import Sheet, Words, is_damaged_row, stray
from .sweeps import USUAL_OHMS, Sweep, combine

_FEW = 5
"""Fewer rows than this, beside a longer table, are settings or markers."""


@dataclass(frozen=True)
class _Block:
    heading: list[Words]
    rows: Sheet


def read_tables(
    sheet: Sheet, given: list[Column] | None, wanted: str | None, notes: list[str]
) -> Sweep:
    """A file that explains itself beyond doubt is believed, unless `given` picks out columns."""
    _check_finished(sheet)
    tables = _tables(_blocks(sheet))
    if given is None:
        try:
            return combine(traces_of(tables, notes), wanted, notes)
        except Unclear as doubt:
            raise _ask(max(tables, key=lambda table: len(table.lines)), str(doubt)) from None
    doubts: list[str] = []
    try:
        own = traces_of(tables, doubts) if Column("other") not in given else []
    except (Unclear, Fault):
        own = []
    if own and not doubts:
        roles = [(column.role, column.unit) for column in tables[0].columns or ()]
        if roles[: len(given)] != [(column.role, column.unit) for column in given]:
            notes.append("it names its own columns, so --columns was not used.")
        return combine(own, wanted, notes)
    told = [_as_told(table, given, notes) for table in tables]
    return combine(traces_of(_joined(told), notes), wanted, notes)


def _check_finished(sheet: Sheet) -> None:
    opened = None
    for words in sheet.words:
        if re.match(r"begin\b", words.bare, re.IGNORECASE):
            if opened:
                break
            opened = words
        elif re.match(r"end\b", words.bare, re.IGNORECASE):
            opened = None
    if opened:
        raise Fault(
            "the block that begins here is unfinished: it has no END. Save or copy the file again.",
            opened.line,
        )


def _blocks(sheet: Sheet) -> list[_Block]:
    """Each unbroken run of rows with the words above it, from where the data starts."""
    if not len(sheet.lines):
        _refuse_damaged(sheet.words, 3, 0)
        if numbered := [words for words in sheet.words if re.match("[0-9]", words.bare)][_FEW:]:
            raise Fault(
                f"{quote(numbered[0].text)} is not a row of plain numbers, nor is any other line. "
                "Export plain numbers, or Touchstone.",
                numbered[0].line,
            )
        raise Fault("there is no data: no line is a row of numbers. Save as Touchstone or CSV.")
    breaks = np.searchsorted(sheet.lines, [words.line for words in sheet.words])
    cuts = np.unique([0, *breaks, len(sheet.lines)])
    if len(cuts) > MAX_TABLES:
        raise Fault(f"it is over the limit of {MAX_TABLES} tables in a file. Split it up.")
    enough, usual = min(_FEW, np.diff(cuts).max()), _usual_width(sheet.counts)
    blocks: list[_Block] = []
    above = 0
    for low, high in pairwise(cuts.tolist()):
        width = _usual_width(sheet.counts[low:high])
        if not blocks:
            if width < 2 or (high - low < enough and width != usual):
                continue
            low += _leading_non_rows(sheet, low, high)
        first, end = int(sheet.lines[low]), int(sheet.lines[high - 1]) + 1
        if high - low >= enough:
            _refuse_damaged(sheet.between(first - 1, first).words, width, sheet.first_of(low))
            _refuse_damaged(sheet.between(end, end + 1).words, width, sheet.first_of(high - 1))
        blocks.append(_Block(sheet.between(above, first).words, sheet.between(first, end)))
        above = end
    if not blocks:
        raise Fault("its rows have only one value. A sweep needs a frequency and a value in each.")
    return blocks


def _usual_width(counts: Integers) -> int:
    return int(np.sort(counts)[len(counts) // 2])


def _leading_non_rows(sheet: Sheet, low: int, high: int) -> int:
    """A lone number on top is a count or a title, and 0, 1, 2 is pandas numbering the columns."""
    top = sheet.values[sheet.offsets[low] : sheet.offsets[low + 1]]
    if high - low > 2 and len(top) > 1 and (top == np.arange(len(top))).all():
        return 1
    return int((sheet.counts[low : min(high, low + 3)] > 1).argmax())


def _refuse_damaged(lines: list[Words], width: int, frequency: float) -> None:
    for words in lines:
        if is_damaged_row(words, width, frequency):
            raise stray(words)


def _tables(blocks: list[_Block]) -> list[Table]:
    """A block without names of its own carries on the table above it."""
    tables: list[Table] = []
    names: list[Column] | None = None
    longest = max(len(block.rows.lines) for block in blocks)
    for block in blocks:
        rows, last = block.rows, tables[-1] if tables else None
        width = _usual_width(rows.counts)
        own = _own_columns(block, width)
        few = len(rows.lines) < min(_FEW, longest)
        plain = [words for words in block.heading if not words.is_comment]
        if own or last is None:
            names = own
        elif not plain or width == last.values.shape[1]:
            width = last.values.shape[1]
            if plain and _runs_on(last, rows):
                raise stray(plain[0])
        elif few:
            continue
        else:
            names = None
        columns = names and with_context(names, block.heading)
        parameter, ohms = parameter_in(block.heading), ohms_in(block.heading)
        if last and ohms == USUAL_OHMS:
            ohms = last.ohms
        if last and not own and columns == names and width == last.values.shape[1]:
            columns, parameter = last.columns, parameter or last.parameter
        tables.append(Table(rows.grid(width), rows.lines, columns, parameter, ohms))
    return _joined(tables)


def _own_columns(block: _Block, width: int) -> list[Column] | None:
    """The columns as the heading names them, unless their numbers say otherwise.

    Analysers pad a trace of one value with zeros, which they may call imaginary or leave unnamed.
    And a column of hertz that never changes is a setting.
    """
    columns = find_columns(block.heading, width)
    if (block.rows.counts != width).any():
        return columns
    table = block.rows.grid(width)
    zero, fixed = np.count_nonzero(table, axis=0) == 0, np.ptp(table, axis=0) == 0
    if columns is None:
        columns = find_columns(block.heading, width - 1) if zero[-1] else None
        return columns and [*columns, Column("other")]
    for i, (left, right) in enumerate(pairwise(columns)):
        if (left.kind, left.role, right.role) == ("s", "re", "im") and zero[i + 1] and not fixed[i]:
            columns[i : i + 2] = replace(left, role="unnamed"), Column("other")
    axes = [i for i, column in enumerate(columns) if column.role == "frequency"]
    settings = [] if fixed[axes].all() else [i for i in axes if fixed[i]]
    return [Column("other") if i in settings else column for i, column in enumerate(columns)]


def _runs_on(table: Table, rows: Sheet) -> bool:
    """Whether the first column goes on as before, so that no new sweep starts here."""
    steps = np.diff([*table.values[-2:, 0], rows.values[0]])
    return len(steps) < 2 or bool(0 < steps[1] / (steps[0] or np.inf) < 10)


def _joined(tables: list[Table]) -> list[Table]:
    """Tables of the same columns are sweeps of the same thing."""
    alike: dict[object, list[Table]] = {}
    for table in tables:
        key = tuple(table.columns or [table.parameter]), table.values.shape[1], table.ohms
        alike.setdefault(key, []).append(table)
    return [
        replace(
            parts[0],
            values=np.concatenate([part.values for part in parts]),
            lines=np.concatenate([part.lines for part in parts]),
        )
        for parts in alike.values()
    ]


def _as_told(table: Table, given: list[Column], notes: list[str]) -> Table:
    """The table with the user's columns. The file may still say which parameter they hold."""
    width, line = table.values.shape[1], int(table.lines[0])
    if width < len(given):
        raise Fault(
            f"--columns names {len(given)} columns, and the rows have {width}. "
            f"Try --columns {propose(table.values)}.",
            line,
        )
    unnamed = table.values[:, len(given) :]
    if unnamed.any() and (table.values % 1 == 0).all():
        raise Fault(
            "commas seem both to part the columns and to mark the decimals. "
            "Export again with semicolons, or with decimal points.",
            line,
        )
    if np.nan_to_num(unnamed).any():
        notes.append(f"--columns names {len(given)} of {width} columns. The rest were left out.")
    used = [i for i, column in enumerate(given) if column.role not in ("frequency", "other")]
    named = (
        {table.columns[i].parameter for i in used} - {None} if table.columns else {table.parameter}
    )
    name = named.pop() if len(named) == 1 else None
    for i in used:
        shown = wrapped_unit(table.values[:, i])
        if given[i].role in ("deg", "rad") and shown not in (None, given[i].role):
            notes.append(f"column {i + 1} wraps round like an angle in {shown}. Check --columns.")
        if given[i].role == "im" and not table.values[:, i].any():
            notes.append(f"column {i + 1} is all zero. Is --columns {propose(table.values)} right?")
    columns = [replace(column, parameter=name) for column in given]
    return replace(table, values=table.values[:, : len(given)], columns=columns, parameter=name)


def _ask(table: Table, doubt: str) -> Fault:
    return Fault(
        f"{doubt}. Say what they are with --columns; going by the numbers, "
        f"try --columns {propose(table.values)}"
    )
