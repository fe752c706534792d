"""How wide a match is on the measured load, and how wide any match could be."""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Complexes, Floats
from .lines import DB_PER_NEPER
from .load import Load
from .network import Chain, Layout

_FEWEST_POINTS = 200
_FINE_POINTS = 33


@dataclass(frozen=True)
class Passband:
    """The unbroken band round the design frequency. An edge beyond the sweep is None."""

    width_hz: float
    low_hz: float | None
    high_hz: float | None


def frequencies(load: Load, low_hz: float, high_hz: float) -> Floats:
    """The band's edges and the measured points within, with more between if those are few."""
    inside = load.f_hz[(load.f_hz > low_hz) & (load.f_hz < high_hz)]
    knots = np.concatenate([[low_hz], inside, [high_hz]])
    steps = math.ceil(_FEWEST_POINTS / (len(knots) - 1))
    places = np.arange((len(knots) - 1) * steps + 1) / steps
    return np.unique(np.interp(places, np.arange(len(knots)), knots))


def around(load: Load, at_hz: float) -> Floats:
    """The whole sweep, with points closing in on `at_hz`: a match can be narrower than a step."""
    f_hz = frequencies(load, load.f_hz[0], load.f_hz[-1])
    place = int(np.searchsorted(f_hz, at_hz))
    nearby = f_hz[max(place - 2, 0) : place + 2]
    offsets = np.ptp(nearby) * np.geomspace(1e-6, 1, 25)
    close = np.concatenate([at_hz - offsets, at_hz + offsets])
    return np.union1d(f_hz, [at_hz, *close[(close > f_hz[0]) & (close < f_hz[-1])]])


def passbands(
    layouts: list[Layout], load: Load, at_hz: float, threshold_db: float
) -> list[Passband | None]:
    """Each layout's band of return loss beyond the threshold; None where it fails at `at_hz`."""
    f_hz = around(load, at_hz)
    s, centre, limit = load.across(f_hz), np.searchsorted(f_hz, at_hz), 10 ** (-threshold_db / 20)
    # For each layout and side, the last point that passes and the first that fails.
    brackets: dict[tuple[int, int], Floats] = {}
    passing = []
    for n, layout in enumerate(layouts):
        failing = np.flatnonzero(~(np.abs(Chain(layout, f_hz).cascade(s)) <= limit))
        passing.append(centre not in failing)
        for side, beyond in ((-1, failing[failing < centre][::-1]), (1, failing[failing > centre])):
            if len(beyond):
                brackets[n, side] = np.linspace(
                    f_hz[beyond[0] - side], f_hz[beyond[0]], _FINE_POINTS
                )
    fine = load.across(np.ravel(list(brackets.values()))).reshape(-1, _FINE_POINTS)
    edges = {
        (n, side): _crossing(between, Chain(layouts[n], between).reflection(row), limit)
        for ((n, side), between), row in zip(brackets.items(), fine, strict=True)
    }

    def band(low: float | None, high: float | None) -> Passband:
        return Passband(float((high or f_hz[-1]) - (low or f_hz[0])), low, high)

    return [
        band(edges.get((n, -1)), edges.get((n, 1))) if passes else None
        for n, passes in enumerate(passing)
    ]


def _crossing(f_hz: Floats, seen: Complexes, limit: float) -> float:
    level = np.abs(seen)
    first = 1 + int(np.argmax(np.append(level[1:-1] > limit, True)))
    return float(np.interp(limit, level[first - 1 : first + 1], f_hz[first - 1 : first + 1]))


def bode_fano_db_hz(f0_hz: float, q_0: float) -> float:
    """The most return loss times bandwidth that a lossless network can give one resonance.

    The integral of ln(1/|reflection|) over frequency is at most pi f0 / Q0.
    """
    return DB_PER_NEPER * math.pi * f0_hz / q_0
