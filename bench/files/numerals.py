"""Lines of numbers into an array, whatever parts them and whatever marks their decimals."""

import re
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from pydantic_core import from_json

from resobench.analysis.arrays import Floats

Integers = NDArray[np.intp]

SEPARATORS = b' \t\f\v,;|"'
ALPHABET = b"0123456789eE+-.\n" + SEPARATORS

_TO_SPACES = bytes.maketrans(SEPARATORS, b" " * len(SEPARATORS))
_CHUNK = 2**18
_SURE_SEPARATOR = re.compile(rb',?[\s;|"]+,?|,$')
_WITH_COMMA = re.compile(rb"[-+]?[0-9.]*,[0-9]*(?:[eE][-+]?[0-9]+)?")
_GROUPED = rb"(?<![0-9.,])[1-9][0-9]{0,2}(?:%b[0-9]{3})+(?![0-9])"
_COMMA_GROUPS, _POINT_GROUPS = re.compile(_GROUPED % b","), re.compile(_GROUPED % rb"\.")
_SPACE_GROUPS = re.compile(rb"(?:^|(?<=[;\t\"]))-?[1-9][0-9]{0,2}(?: [0-9]{3})+(?=[.,;\t\"])", re.M)


def plain_notation(rows: bytes) -> bytes:
    """The same lines with decimal points and no thousands marks, so that any comma separates."""
    sample = _sample(rows)
    if any(mark in line for line in sample[:3] for mark in (b";", b"\t")) and any(
        _SPACE_GROUPS.match(line) for line in sample
    ):
        rows = _without(b" ", _SPACE_GROUPS, rows)
        sample = _sample(rows)
    sample = [line for line in sample if b"," in line]
    lines = [fields for line in sample if (fields := _with_inner_commas(line))]
    if 2 * len(lines) <= len(sample):
        return rows
    fields = [field for line in lines for field in line]
    points = any(b"." in _POINT_GROUPS.sub(b"", field) for field in fields)
    grouping = points and not any(b"," in _COMMA_GROUPS.sub(b"", field) for field in fields)

    def convert(text: bytes) -> bytes:
        if grouping:
            return _without(b",", _COMMA_GROUPS, text)
        if not points and b"." in text:
            text = _without(b".", _POINT_GROUPS, text)
        return re.sub(rb",(?=[0-9])", b".", text)

    if any(b'"' in line for line in sample):  # the commas outside the quotes are separators
        return re.sub(rb'"[^"\n]*"', lambda cell: convert(cell[0]), rows)
    return convert(rows)


def _sample(rows: bytes) -> list[bytes]:
    """Some whole lines from all over the text."""
    if not any(mark in rows for mark in (b",", b";", b"\t")):
        return []
    lines = rows.split(b"\n") if len(rows) < 4096 else []
    for start in range(0, len(rows), len(rows) // 16) if not lines else ():
        lines += rows[rows.rfind(b"\n", 0, start) + 1 : rows.find(b"\n", start)].split(b"\n")
    return [line.strip() for line in lines if line.strip(SEPARATORS)]


def _with_inner_commas(line: bytes) -> list[bytes]:
    """The numbers of a line whose commas lie inside them; nothing if commas part its numbers."""
    if b'"' in line:  # outside the quotes, a comma can only separate
        line = re.sub(rb'("[^"]*")|,', lambda found: found[1] or b" ", line)
    line = re.sub(rb"(?<=[\s;-]),(?=[0-9])", b"0,", line)
    fields = [field for field in _SURE_SEPARATOR.split(line) if field]
    inner = [field for field in fields if b"," in field]
    sound = all(_WITH_COMMA.fullmatch(x) or b"," not in _COMMA_GROUPS.sub(b"", x) for x in inner)
    return fields if len(fields) > 1 and inner and sound else []


def _without(mark: bytes, pattern: re.Pattern[bytes], text: bytes) -> bytes:
    return pattern.sub(lambda found: found[0].replace(mark, b""), text)


def parse_lines(rows: bytes) -> Iterator[tuple[Floats, Integers]]:
    """Piece by piece, the numbers and how many each line holds: -1 where it holds a non-number."""
    start = 0
    while start < len(rows):
        end = rows.find(b"\n", start + _CHUNK) + 1 or len(rows)
        piece = rows[start:end].translate(_TO_SPACES)
        try:
            yield _in_bulk(piece)
        except (ValueError, OverflowError):
            yield _one_by_one(piece)
        start = end


def _in_bulk(piece: bytes) -> tuple[Floats, Integers]:
    """Recast the lines as a JSON array.

    pydantic's JSON parser rounds as exactly as `float` and is three times as fast as NumPy's
    readers. It is strict, so `1.`, `.5` and `nan` go the slow way.
    """
    text = np.frombuffer(b" " + piece, np.uint8).copy()
    ink = text > ord(" ")
    ends = np.flatnonzero(ink[:-1] > ink[1:]) + 1
    counts = np.searchsorted(ends, np.flatnonzero(text == ord("\n")), "right")
    counts[1:] -= counts[:-1].copy()
    if not len(ends):
        return np.empty(0), counts
    if b"+" in piece:
        signs = np.flatnonzero(text == ord("+"))
        text[signs[~ink[signs - 1] & (text[signs + 1] >= ord("0"))]] = ord(" ")
    text[ends] = ord(",")
    text[0], text[ends[-1]] = b"[]"
    return np.fromiter(from_json(text.tobytes()), np.float64, len(ends)), counts


def _one_by_one(piece: bytes) -> tuple[Floats, Integers]:
    values: list[float] = []
    counts: list[int] = []
    for line in piece.split(b"\n")[:-1]:
        try:
            numbers = list(map(float, line.split()))
        except ValueError:
            counts.append(-1)
        else:
            values += numbers
            counts.append(len(numbers))
    return np.array(values), np.array(counts, np.intp)
