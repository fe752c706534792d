"""Which mode of a line or ring each measured resonance is."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

_TOLERANCE = 0.12
"""How far a resonance may lie from where the one before predicts it, in mode spacings."""
_SPLIT = 0.04
"""Resonances closer than this many spacings are the two halves of one mode."""
_MISSING_COST = 0.6
"""What a skipped mode costs, where a resonance explained gains 1. Without a cost, half the true
spacing would do as well as the true one."""
_STARTS = 12


@dataclass(frozen=True)
class _Series:
    modes: dict[int, int]
    score: float


def number_modes(
    f_hz: Sequence[float], *, offset: float = 0.0, first: int | None = None
) -> list[int | None]:
    """The mode of each rising frequency, or None for one that is no part of the series.

    Mode m lies at (m - offset) spacings, and the spacing may drift with dispersion. The sweep need
    not start at mode 1. `first` fixes the mode of the lowest frequency. If no two frequencies fit
    together and `first` is not given, all are None.
    """
    starts = [(0, first)] if first else sorted(set(_starts(f_hz, offset)))
    tried = [_follow(f_hz, index, mode, offset) for index, mode in starts]
    tried = [series for series in tried if first or series.score > 1]
    if not tried:
        return [None] * len(f_hz)
    best = max(tried, key=lambda series: series.score).modes
    modes: list[int | None] = []
    for index, f in enumerate(f_hz):
        twins = (m for i, m in best.items() if abs(f / f_hz[i] - 1) * (m - offset) < _SPLIT)
        modes.append(best.get(index) or next(twins, None))
    return modes


def _starts(f_hz: Sequence[float], offset: float) -> Iterator[tuple[int, int]]:
    """Each low resonance, with the modes that its distance to a near neighbour suggests."""
    for index, f in enumerate(f_hz[:_STARTS]):
        for later in f_hz[index + 1 : index + 4]:
            for apart in (1, 2) if later > f else ():
                guess = round(apart * f / (later - f) + offset)
                yield from ((index, mode) for mode in range(max(guess - 1, 1), guess + 2))


def _follow(f_hz: Sequence[float], start: int, mode: int, offset: float) -> _Series:
    """Walk upwards, taking for each next mode the resonance that lies closest to it."""
    modes, score, last = {start: mode}, 1.0, start
    while True:
        spacing = f_hz[last] / (mode - offset)
        near = []
        for index in range(last + 1, min(last + 9, len(f_hz))):
            steps = (f_hz[index] - f_hz[last]) / spacing
            miss = abs(steps - round(steps))
            if 1 <= round(steps) <= 4 and miss < _TOLERANCE:
                near.append((round(steps), miss, index))
        if not near:
            # Any two close resonances fit some high mode, so a high start needs more of them.
            return _Series(modes, score - min(0.02 * (modes[start] - 1), 1.5))
        apart, miss, last = min(near)
        mode += apart
        modes[last] = mode
        score += 1 - 0.5 * (miss / _TOLERANCE) ** 2 - _MISSING_COST * (apart - 1)
