"""What a column holds, going by its name."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

from .sweeps import HERTZ, parameter_name

# The first role with a word in a column's name is that column's. "size" and "angle" lack a unit.
_VOCABULARY = {
    "other": "temp temperature celsius delay err error sigma std stdev unc uncertainty limit "
    "marker index point pnt fit residual rp xp parallel offset detuning angular omega",
    "time": "time",
    "frequency": "freq frequency frequencies freqs frq frequenz frequence stimulus f",
    "vswr": "swr vswr",
    "loss": "loss rl returnloss attenuation d\xe4mpfung r\xfcckflussd\xe4mpfung "
    "reflexionsd\xe4mpfung einf\xfcged\xe4mpfung daempfung rueckflussdaempfung",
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
    **dict.fromkeys(("x", "xs", "jx", "reactance", "zimag", "zim", "imz"), ("z", "im")),
    **dict.fromkeys(("z", "zmag", "impedance"), ("z", "mag")),
    **dict.fromkeys(("g", "conductance"), ("y", "re")),
    **dict.fromkeys(("b", "jb", "susceptance"), ("y", "im")),
    "i": ("s", "re"),
    "q": ("s", "im"),
}
_OHMS = frozenset(("ohm", "ohms", "\u03c9"))
_KINDS = {"z": _OHMS | {"z", "zin", "impedance"}, "y": {"y", "yin", "admittance", "siemens"}}
_FILLER = frozenset("data trace formatted value values part in of u unwrapped".split())  # noqa: SIM905
_KNOWN = _FILLER.union(HERTZ, *_ROLES.values(), *_KINDS.values())

_PORTS = "(?:{})".format(
    "|".join(
        (
            r"[\[(] ?([0-9]{1,3})(?::1)? ?, ?([0-9]{1,3})(?::1)? ?[\])]",  # S(2,1), S(2:1,1:1)
            r"_?([0-9])(?:\(1\))?[,_]([0-9])",  # S2,1 and S2(1),1(1)
            r"_?([0-9])([0-9])",
        )
    )
)
_PARAMETER = re.compile(rf"s{_PORTS}(?![0-9])", re.IGNORECASE)
_MATRIX = re.compile(rf"([zy]){_PORTS}(?![0-9])", re.IGNORECASE)
_TRACE = re.compile(r"(?:trc|trace|tr|ch|mem)[ ._]?[0-9]+", re.IGNORECASE)
_USERS_NAME = re.compile(r"^(re|im|db|mag|ang):.*_(?=[^_]*[SZY][0-9]{2})")  # re:my trace_S21
_MEMORY = re.compile(r"mem(?:ory)?(?![a-z])", re.IGNORECASE)
REFERENCE = re.compile(
    r"(?:ref(?:erence)?|system|port)[ ._]*imp(?:edance)?(?![a-z])|(?<![a-z])z_?(?:0|ref)(?![0-9])",
    re.IGNORECASE,
)
_PREFIXED = re.compile(r"(?<=[(\[/_ ])(?:[kKMm](?=(?:(?i:ohms?|\u03c9|rad)|[SUV])\b)|%)")
_SQUARED = re.compile(r"(?:\^|\*\*) ?2|\xb2|squared", re.IGNORECASE)
_PREFIXES = {"k": 1e3, "K": 1e3, "M": 1e6, "m": 1e-3, "%": 1e-2}


@dataclass(frozen=True)
class Column:
    """What a column holds.

    `kind` is "s", "z", "y" or "reference". `unit` is of a frequency, and `scale` brings any other
    value to its SI unit. `foreign` marks a stored trace, or a name that speaks of something else.
    """

    role: str
    parameter: str | None = None
    kind: str = "s"
    unit: str | None = None
    foreign: bool = False
    scale: float = 1.0


def understand(name: str) -> Column:
    """One column from its name: `Freq(Hz)`, `db:Trc1_S21`, `S11RE`, `re(Z(1,1))`, `X (kohm)`."""
    name = name[:200]
    prefix = _PREFIXED.search(name)
    column = _by_words(_USERS_NAME.sub(r"\1: ", _PREFIXED.sub("", name)))
    return replace(
        column,
        kind="reference" if REFERENCE.search(name) else column.kind,
        foreign=column.foreign or bool(_MEMORY.search(name)),
        scale=_PREFIXES[prefix[0]] if prefix else 1.0,
    )


def _by_words(name: str) -> Column:
    found = _PARAMETER.search(name)
    parameter = parameter_name(*filter(None, found.groups())) if found else None
    text = _TRACE.sub(" ", _PARAMETER.sub(" ", name)).replace("\xb0", " deg ")
    text, squared = _SQUARED.subn(" abs ", text)
    if matrix := _MATRIX.search(text):
        if len(set(filter(None, matrix.groups()[1:]))) > 1:
            return Column("other")  # a transfer impedance says nothing without its whole matrix
        text = _MATRIX.sub(r" \1 ", text)
    words = _words(text + " abs" * (text.count("|") == 2))
    unit = next((unit for unit in HERTZ if unit in words), None)
    role = next((role for role, members in _ROLES.items() if words & members), "unnamed")
    kind = next((kind for kind, members in _KINDS.items() if words & members), "s")
    if len(rest := words - _OHMS - _FILLER - {"s"}) == 1 and (alone := _ALONE.get(min(rest))):
        return Column(alone[1], parameter, alone[0])
    if unit and role in ("unnamed", "frequency"):
        return Column("frequency", unit=unit)
    if kind == "s" and role in ("mag", "size") and (squared or {"power", "linear"} <= words):
        role = "square"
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
