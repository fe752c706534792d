"""What a table's columns hold, going by their names and by the lines above them."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from .sheet import Words
from .sweeps import HERTZ, parameter_name

# The first role with a word in a column's name is that column's. "size" and "angle" lack a unit.
_VOCABULARY = {
    "other": "temp temperature celsius delay err error sigma std stdev unc uncertainty limit "
    "marker index point pnt fit residual rp xp parallel",
    "time": "time",
    "frequency": "freq frequency frequencies freqs frq frequenz frequence stimulus f",
    "vswr": "swr vswr",
    "loss": "loss rl returnloss",
    "rad": "rad radian radians",
    "deg": "deg degree degrees degs grad",
    "angle": "phase ph pha phs ang angle arg phi theta uphase",
    "re": "re real realteil",
    "im": "im imag imaginary",
    "db": "db log logmag logm mlog logmagnitude",
    "mag": "lin linear linmag linm mlin",
    "size": "mag magn mg magnitude abs amp ampl amplitude modulus rho gain betrag",
    "power": "dbm power",
}
_ROLES = {role: frozenset(words.split()) for role, words in _VOCABULARY.items()}
# Names that mean something only where they stand alone, as kind and role.
_ALONE = {
    **dict.fromkeys(("r", "rs", "resistance", "zreal", "zre", "rez"), ("z", "re")),
    **dict.fromkeys(("x", "xs", "reactance", "zimag", "zim", "imz"), ("z", "im")),
    **dict.fromkeys(("z", "zmag", "impedance"), ("z", "mag")),
    **dict.fromkeys(("g", "conductance"), ("y", "re")),
    **dict.fromkeys(("b", "susceptance"), ("y", "im")),
    "i": ("s", "re"),
    "q": ("s", "im"),
}
_OHMS = frozenset(("ohm", "ohms", "\u03c9"))
_KINDS = {"z": _OHMS | {"z", "zin", "impedance"}, "y": {"y", "yin", "admittance", "siemens"}}
_FILLER = frozenset(("data", "formatted", "value", "values", "part", "in", "of", "u", "unwrapped"))
_KNOWN = _FILLER.union(HERTZ, *_ROLES.values(), *_KINDS.values())

_PORTS = r"(?:[\[(] ?([0-9]{1,3}) ?, ?([0-9]{1,3}) ?[\])]|_?([0-9])[,_]([0-9])|_?([0-9])([0-9]))"
_PARAMETER = re.compile(rf"s{_PORTS}(?![0-9])", re.IGNORECASE)
_MATRIX = re.compile(rf"([zy]){_PORTS}(?![0-9])", re.IGNORECASE)
_TRACE = re.compile(r"(?:trc|trace|tr|ch|mem)[ ._]?[0-9]+", re.IGNORECASE)
_PROSE_PARAMETER = re.compile(r"(?<![a-z0-9])s([1-9])([1-9])(?![a-z0-9])", re.IGNORECASE)
_CELL = r"""(?:"[^"]*"|\([^()]*\)|\[[^\[\]]*\]|(?<=[sS][0-9]),(?=[0-9](?![0-9]))|%s)+"""
_CELLS = [
    re.compile(r"[^\t]+"),
    re.compile(r"[^;]+"),
    re.compile(r"\S+(?: \S+)*"),
    re.compile(_CELL % "[^,]"),
    re.compile(r"[^|]+"),
    re.compile(_CELL % r"\S| (?=[(\[])| / "),
    re.compile(_CELL % r"[^\s,;]"),
]
_FACT = re.compile(
    r"(freq(?:uency)? units?|x units?|data units?|y units?|(?:trace |data )?format|graph"
    r"|meas(?:urement)?(?: type)?|parameter)(?=[\s:=,;\"])[\s:=,;\"]+(.*)",
    re.IGNORECASE,
)
_MAKERS = re.compile(
    r"keysight|agilent|anritsu|siglent|rohde|copper mountain|\b(?:ms4|sva|sna)[0-9]{3}|\bang:",
    re.IGNORECASE,
)
_MAX_NAMES = 2**16


@dataclass(frozen=True)
class Column:
    """`kind` is "s", "z" or "y". `unit` is of a frequency. `foreign`: it names something else."""

    role: str
    parameter: str | None = None
    kind: str = "s"
    unit: str | None = None
    foreign: bool = False


def understand(name: str) -> Column:
    """One column from its name: `Freq(Hz)`, `db:Trc1_S21`, `S11RE`, `re(Z(1,1))`, `Xs`."""
    name = name[:200]
    found = _PARAMETER.search(name)
    parameter = parameter_name(*filter(None, found.groups())) if found else None
    text = _TRACE.sub(" ", _PARAMETER.sub(" ", name)).replace("\xb0", " deg ")
    if matrix := _MATRIX.search(text):
        if len(set(filter(None, matrix.groups()[1:]))) > 1:
            return Column("other")  # a transfer impedance says nothing without its whole matrix
        text = _MATRIX.sub(r" \1 ", text)
    words = _words(text + " abs" * (text.count("|") == 2))
    unit = next((unit for unit in HERTZ if unit in words), None)
    role = next((role for role, members in _ROLES.items() if words & members), "unnamed")
    kind = next((kind for kind, members in _KINDS.items() if words & members), "s")
    if len(rest := words - _OHMS - _FILLER) == 1 and (alone := _ALONE.get(min(rest))):
        return Column(alone[1], parameter, alone[0])
    if unit and role in ("unnamed", "frequency"):
        return Column("frequency", unit=unit)
    if role == "power" and parameter:
        role = "db"
    if role == "angle" and text.lstrip().lower().startswith("ang:"):
        role = "deg"
    return Column(role, parameter, kind, foreign=not parameter and bool(words - _KNOWN))


def _words(text: str) -> set[str]:
    words = set()
    for run in re.findall(r"[^\W\d_]+", text):
        if run.lower() in _KNOWN or run.lower() in _ALONE:
            words.add(run.lower())
        else:  # FreqMHz, MagdB, LinMag
            parts = re.findall(
                r"[kMGT]?Hz|dBm?|[A-Z]?[a-z]+?(?=dB|kHz|[A-Z]|$)|[A-Z]+(?![a-z])", run
            )
            words.update(part.lower() for part in parts or [run])
    return words


def find_columns(heading: Sequence[Words], width: int) -> list[Column] | None:
    """The columns by the nearest line that names `width` of them, one of which is an axis."""
    lines = [text for words in heading[-40:] if (text := _unmarked(words)) and not _fact(text)]
    below: list[list[str]] = []
    for text in reversed(lines):
        for cells in _splits(text, width):
            if below:  # a line of units under the line of names
                cells = [f"{name} {unit}" for name, unit in zip(cells, below[0], strict=True)]
            columns = [understand(cell) for cell in cells]
            if any(column.role == "frequency" for column in columns) or (
                columns[0].role in ("time", "power") and text == lines[-1]
            ):
                return _with_names_above(columns, cells, lines[: lines.index(text)])
        below = list(_splits(text, width))[:1] if text == lines[-1] else []
    return None


def _with_names_above(columns: list[Column], cells: list[str], above: list[str]) -> list[Column]:
    for names in _splits(above[-1], len(cells)) if above else ():
        if understand(names[0]) == Column("frequency") and columns[0].unit:
            return [understand(f"{name} {unit}") for name, unit in zip(names, cells, strict=True)]
    return columns


def _unmarked(words: Words) -> str:
    """A line without its comment mark. An empty first cell stays: it heads a column of indices."""
    text = words.text[:_MAX_NAMES]
    if words.is_comment or text.startswith("/"):
        text = re.sub(r'^("?)[\s!#%/]+', r"\1", text).rstrip("/")
    return text if re.search(r"\w", text) else ""


def _splits(text: str, width: int) -> Iterator[list[str]]:
    """Each way to cut a line into `width` names. A number among them makes it a setting."""
    for pattern in _CELLS:
        cells = [cell for found in pattern.findall(text) if (cell := found.strip(' \t",;'))]
        if len(cells) == width - 1 and text.startswith((",", ";", '""')):
            cells.insert(0, "index")
        if len(cells) == width and not any(re.match(r"[-+]?\.?[0-9]", cell) for cell in cells):
            yield cells


def _fact(text: str) -> tuple[str, list[str]] | None:
    found = _FACT.match(text.lstrip('"'))
    if not found:
        return None
    return found[1].lower(), [x.strip() for x in re.findall(r'[^,;\t"]+', found[2]) if x.strip()]


def with_context(columns: Sequence[Column], heading: Sequence[Words]) -> list[Column]:
    """Fill in what the names leave open from lines such as `FREQ UNIT Hz` or `Format,Phase`."""
    filled = list(columns)
    for key, values in filter(None, (_fact(_unmarked(words)) for words in heading[-200:])):
        told = [understand(value) for value in values]
        if key.startswith(("freq", "x")):
            unit = told[0].unit if told else None
            filled = [
                replace(c, unit=c.unit or unit) if c.role == "frequency" else c for c in filled
            ]
        else:
            for places, fact in _shares(filled, told):
                for i in places:
                    filled[i] = _completed(filled[i], fact, alone=len(places) == 1)
    prose = " ".join(words.text for words in heading[-200:])
    if _MAKERS.search(prose):  # analysers export angles in degrees
        filled = [replace(c, role="deg") if c.role == "angle" else c for c in filled]
    if not any(column.parameter for column in filled):
        name = parameter_in(heading)
        return [c if c.role == "frequency" else replace(c, parameter=name) for c in filled]
    return filled


def parameter_in(heading: Sequence[Words]) -> str | None:
    """The S-parameter that the lines above a table speak of, if it is only one."""
    names = {pair for words in heading[-200:] for pair in _PROSE_PARAMETER.findall(words.text)}
    return parameter_name(*names.pop()) if len(names) == 1 else None


def _shares(columns: list[Column], told: list[Column]) -> Iterator[tuple[list[int], Column]]:
    """Which columns each value of a fact is about: one each, a trace each, or all."""
    traces: list[list[int]] = []
    for i, column in enumerate(columns):
        if column.role == "frequency":
            traces.append([])
        elif traces and column.role != "other":
            traces[-1].append(i)
    every = [i for trace in traces for i in trace]
    pairs = [every[i : i + 2] for i in range(0, len(every), 2)]
    for groups in ([[i] for i in every], traces, pairs):
        if len(groups) == len(told) > 1:
            yield from zip(groups, told, strict=True)
            return
    if len(told) == 1:
        named = all(columns[i].parameter for i in every) and len(
            {columns[i] for i in every}
        ) == len(every)
        yield from (([i], told[0]) for i in every) if named else [(every, told[0])]


def _completed(column: Column, fact: Column, *, alone: bool) -> Column:
    """Of two unnamed columns under one format, nothing says which is which."""
    units = {"size": ("db", "mag"), "angle": ("deg", "rad"), "loss": ("deg", "rad")}
    takes = fact.role in units.get(column.role, ()) or (column.role == "unnamed" and alone)
    role = fact.role if takes and fact.role != "frequency" else column.role
    return replace(column, role=role, parameter=column.parameter or fact.parameter)
