"""The state of an instrument's calibration, and what the user is told of it."""

from collections.abc import Collection
from typing import Literal

Correction = Literal["off", "doubtful", "interpolated", "unknown", "applied", "on"]
"""With "applied" it is on, but the instrument does not tell whether it is interpolated."""

_WORST_FIRST: dict[Correction, tuple[str, str | None]] = {
    "off": ("off", "Error correction is off, so the data is not calibrated."),
    "doubtful": (
        "unknown",
        "Error correction is in doubt: settings have changed since the calibration.",
    ),
    "interpolated": (
        "interpolated",
        "Error correction is interpolated: the calibration was made at other points.",
    ),
    "unknown": ("unknown", "The instrument does not tell whether error correction is on."),
    "applied": (
        "on",
        "Error correction may be interpolated, as these are not the instrument's own points.",
    ),
    "on": ("on", None),
}


def summarise(states: Collection[Correction], retuned: bool) -> tuple[str, str | None]:
    """The word to record for a sweep whose pieces were in these states, and a warning if due."""
    worst = next(state for state in _WORST_FIRST if state in states)
    return _WORST_FIRST["on" if worst == "applied" and not retuned else worst]
