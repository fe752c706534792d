"""Lines of numbers into an array, whatever parts them and whatever marks their decimals."""

import re
import struct

import numpy as np
from numpy.typing import NDArray
from pydantic_core import from_json

from resobench.analysis.arrays import Floats

Integers = NDArray[np.intp]

SEPARATORS = b' \t\f\v,;|"'
ALPHABET = b"0123456789eE+-.\n" + SEPARATORS

_TO_SPACES = bytes.maketrans(SEPARATORS, b" " * len(SEPARATORS))
_SURE_SEPARATOR = re.compile(rb',?[\s;|"]+,?|,$')
_WITH_COMMA = re.compile(rb"[-+]?[0-9.]*,[0-9]*(?:[eE][-+]?[0-9]+)?")
_GROUPED = rb"(?<![0-9.,])[1-9][0-9]{0,2}(?:%b[0-9]{3})+(?![0-9])"
_COMMA_GROUPS, _POINT_GROUPS = re.compile(_GROUPED % b","), re.compile(_GROUPED % rb"\.")
_SPACE_GROUPS = re.compile(rb"(?:^|(?<=[;\t\"]))-?[1-9][0-9]{0,2}(?: [0-9]{3})+(?=[.,;\t\"])", re.M)


def plain_notation(pieces: list[bytes]) -> list[bytes]:
    """The same lines with decimal points and no thousands marks, so that any comma separates."""
    sample = _sample(pieces)
    if any(mark in line for line in sample[:3] for mark in (b";", b"\t")) and any(
        _SPACE_GROUPS.match(line) for line in sample
    ):
        pieces = [_without(b" ", _SPACE_GROUPS, piece) for piece in pieces]
        sample = _sample(pieces)
    sample = [line for line in sample if b"," in line]
    lines = [fields for line in sample if (fields := _with_inner_commas(line))]
    if 2 * len(lines) <= len(sample):
        return pieces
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
        return [re.sub(rb'"[^"\n]*"', lambda cell: convert(cell[0]), piece) for piece in pieces]
    return list(map(convert, pieces))


def _sample(pieces: list[bytes]) -> list[bytes]:
    """Some whole lines from the start, the middle and the end of the text."""
    rows = b"".join(pieces[i] for i in sorted({0, len(pieces) // 2, len(pieces) - 1}))
    if not any(mark in rows for mark in (b",", b";", b"\t")):
        return []
    lines = [line for line in rows.split(b"\n") if line.strip(SEPARATORS)]
    return [line.strip() for line in lines[:: len(lines) // 16 + 1]]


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


def is_all_numerals(piece: bytes) -> bool:
    """A quick test that passes most stretches of rows, and none with a letter but an exponent's."""
    text = np.frombuffer(piece, np.uint8)
    usual = text - ord("+") <= ord("9") - ord("+")
    for other in b" \t\n;eE":
        usual |= text == other
    return bool(usual.all()) and b"/" not in piece


def parse_lines(piece: bytes) -> tuple[Floats, Integers]:
    """The numbers, and how many each line holds: -1 where it holds a non-number."""
    if any(mark in piece for mark in b',;|"\f\v'):
        piece = piece.translate(_TO_SPACES)
    try:
        return _in_bulk(piece)
    except (ValueError, OverflowError, struct.error):
        return _one_by_one(piece)


def _in_bulk(piece: bytes) -> tuple[Floats, Integers]:
    """Recast the lines as a JSON array.

    pydantic's JSON parser rounds as exactly as `float` and is three times as fast as NumPy's
    readers. It is strict, so `1.`, `.5` and `nan` go the slow way.
    """
    text = np.frombuffer(bytearray(b" ") + piece, np.uint8)
    ink = text > ord(" ")
    ends = np.flatnonzero(ink[:-1] > ink[1:]) + 1
    counts = np.searchsorted(ends, np.flatnonzero(text == ord("\n")), "right")
    counts[1:] -= counts[:-1].copy()
    if not len(ends):
        return np.empty(0), counts
    if b"+" in piece:
        leading = (text[1:-1] == ord("+")) & ~ink[:-2] & (text[2:] >= ord("0"))
        text[1:-1] -= leading.view(np.uint8) * np.uint8(ord("+") - ord(" "))
    text[ends] = ord(",")
    text[0], text[ends[-1]] = b"[]"
    packed = struct.Struct(f"{len(ends)}d").pack(*from_json(text.tobytes()))  # faster than NumPy
    return np.frombuffer(packed), counts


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
