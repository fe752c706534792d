"""A sweep from a file, whose form is told by its content."""

from __future__ import annotations

import re
from dataclasses import replace
from os import PathLike, fsdecode
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from resobench.analysis.traces import name_of, ports_of
from resobench.errors import InputError, warn
from resobench.output import printable

from .citi import is_citi, read_citi
from .columns import parse_columns
from .decoding import load_text
from .faults import Fault
from .keywords import Options
from .names import Column
from .sheet import Sheet, scan, skipped_rows
from .sweeps import Sweep, checked, in_order
from .tables import read_tables
from .touchstone import is_touchstone, read_touchstone

if TYPE_CHECKING:
    from skrf import Network

    from resobench.acquire.calibration import Calibration

_FORMS: dict[tuple[str, ...], str] = {("re", "im"): "ri", ("db", "deg"): "db", ("mag", "deg"): "ma"}


def read(
    path: str | PathLike[str],
    *,
    columns: str | None = None,
    param: str | None = None,
    cal: Calibration | str | PathLike[str] | None = None,
) -> Network:
    """The sweep in a Touchstone, CITI or CSV file, as a `skrf.Network`.

    `columns` says what bare columns hold, as in "GHz,re,im". `param` chooses among traces that
    do not share their frequencies. `cal` corrects a raw sweep with a host calibration.
    """
    network, notes = read_quietly(path, columns=columns, param=param)
    for note in notes:
        warn(note)
    if cal is None:
        return network
    from resobench.acquire.calibration import as_calibration

    return as_calibration(cal).apply(network)


def read_quietly(
    path: str | PathLike[str],
    *,
    columns: str | None = None,
    param: str | None = None,
    folder: Path = Path(),
) -> tuple[Network, list[str]]:
    """The sweep, and the warnings that `read` would give. A relative `path` starts in `folder`."""
    if not isinstance(path, str | PathLike):
        raise InputError(f"read takes the name of a file, not {type(path).__name__}.")
    source = fsdecode(path)
    given = None if columns is None else parse_columns(columns)
    wanted = None if param is None else name_of(*ports_of(param))
    try:
        with np.errstate(all="ignore"):  # what overflows is refused, with its line
            sheet = scan(load_text(folder / source))
            notes = skipped_rows(sheet)
            sweep = in_order(checked(_understand(sheet, source, given, wanted, notes)), notes)
    except Fault as fault:
        place = f", line {fault.line}" if fault.line else ""
        raise InputError(f"Cannot read {printable(source)}{place}: {fault}") from None
    if sweep.comments is None:
        remarks = (
            words.text[1:] for words in sheet.heading[:1000] if words.text.startswith(("!", "%"))
        )
        sweep = replace(sweep, comments="\n".join(remarks))
    told = [f"{printable(source)}: {note}" for note in dict.fromkeys(notes)]
    return sweep.network(Path(source).stem, source), told


def _understand(
    sheet: Sheet, source: str, given: list[Column] | None, wanted: str | None, notes: list[str]
) -> Sweep:
    extension = re.search(r"\.[syzgh]([1-9][0-9]{0,5})p(?:\.txt)?$", source.lower())
    ports = int(extension[1]) if extension else None
    if is_citi(sheet):
        return read_citi(sheet, wanted, notes)
    if is_touchstone(sheet, ports, described=given is not None):
        return read_touchstone(sheet, ports, notes)
    if ports and given and given[0].unit and given[1].kind == "s":
        form = _FORMS.get(tuple(column.role for column in given[1:]))
        if form and all(words.is_comment for words in sheet.words):
            return read_touchstone(sheet, ports, notes, Options(given[0].unit, form=form))
    return read_tables(sheet, given, wanted, notes)
