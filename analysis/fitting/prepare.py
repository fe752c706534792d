"""From a raw trace to points that can be fitted: in order, without junk, and with a rough delay."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ..arrays import Complexes, Floats
from ..errors import InputError
from .model import phasor
from .solver import Window

FEWEST_POINTS = 7
_SPIKE_OVER_STEP = 5.0
_NEIGHBOURS = 5


@dataclass(frozen=True, eq=False)
class Prepared:
    """A whole trace. Its values were divided by `scale`; `junk_hz` are the points left out."""

    window: Window
    scale: float
    delay_s: float
    junk_hz: Floats


def prepare(f_hz: Floats, s: Complexes, *, power: bool, delay_s: float | None) -> Prepared:
    """Sort, average repeated frequencies, and drop what is not a number or not on the curve."""
    with np.errstate(over="ignore"):
        usable = np.isfinite(f_hz) & (f_hz > 0) & (np.abs(s) < 1e30)
    junk_hz = f_hz[~usable & (f_hz > 0)]
    f_hz, s = f_hz[usable], np.abs(s[usable]).astype(complex) if power else s[usable]
    if not np.all(f_hz[1:] > f_hz[:-1]):
        f_hz, place, counts = np.unique(f_hz, return_inverse=True, return_counts=True)
        s = (np.bincount(place, s.real) + 1j * np.bincount(place, s.imag)) / counts
    if len(f_hz) < FEWEST_POINTS:
        raise InputError(
            f"A fit needs at least {FEWEST_POINTS} frequencies, and there are {len(f_hz)}. "
            "Sweep more points, or widen the band."
        )
    known = 0.0 if power else delay_s
    rough = rough_delay(f_hz, s) if known is None else known
    junk = spikes(s * phasor(f_hz - f_hz[0], -rough))
    if junk.any():
        junk_hz, f_hz, s = np.concatenate([junk_hz, f_hz[junk]]), f_hz[~junk], s[~junk]
        rough = rough_delay(f_hz, s) if known is None else known
    scale = float(np.abs(s).max()) or 1.0
    s = s / scale
    window = Window(
        f_hz, s * s if power else s, _weights(s.real) if power else None, known is not None
    )
    return Prepared(window, scale, rough, junk_hz)


def rough_delay(f_hz: Floats, s: Complexes) -> float:
    """The mean slope of the phase, from ever more distant pairs of points.

    Near pairs cannot wrap. Distant ones are precise, and a resonance between them adds little.
    """
    size = np.abs(s)
    cap = np.sort(size)[-1 - len(s) // 50]  # so that a wild point has no more say than a peak
    s = s / np.maximum(size, cap + 1e-300)
    delay_s, lag = 0.0, 1
    while lag <= max(len(s) // 5, 1):
        gaps = f_hz[lag:] - f_hz[:-lag]
        pairs = s[lag:] * s[:-lag].conj()
        if gaps.max() < 1.001 * gaps.min():
            gap = float(gaps[0])
            total = pairs.sum() * np.exp(2j * np.pi * gap * delay_s)
            delay_s -= float(np.angle(total)) / (2 * np.pi * gap)
        else:
            # Uneven axis: the closest pairs first, since those across a gap may have wrapped.
            for limit in np.sort(gaps)[[len(gaps) // 4, len(gaps) * 3 // 4]]:
                near = gaps <= limit
                total = pairs[near] @ phasor(gaps[near], -delay_s)
                gap = float(np.average(gaps[near], weights=np.abs(pairs[near]) + 1e-300))
                delay_s -= float(np.angle(total)) / (2 * np.pi * gap)
        lag *= 3
    return delay_s


def spikes(values: Complexes) -> NDArray[np.bool_]:
    """Points, up to three in a row, that leave the curve by far more than its usual step there.

    A resonance is safe however coarsely it is sampled, as long as its tails show in the steps of
    the points beside it.
    """
    junk = np.zeros(len(values), bool)
    width = 2 * _NEIGHBOURS + 1
    if len(values) < 2 * width:
        return junk
    steps = np.abs(np.diff(values))
    noise = max(_middle(steps), 1e-9 * float(np.abs(values).max()))
    jumps = np.flatnonzero(steps > _SPIKE_OVER_STEP / 2 * noise)
    if not len(jumps):
        return junk
    junk[np.minimum(jumps[:, None] + np.arange(3), len(values) - 1)] = True
    suspects = np.flatnonzero(junk)
    starts = np.clip(suspects - _NEIGHBOURS, 0, len(values) - width)
    near = sliding_window_view(values, width)[starts]
    curve = np.sort(near.real)[:, _NEIGHBOURS] + 1j * np.sort(near.imag)[:, _NEIGHBOURS]
    usual = np.sort(sliding_window_view(steps, width - 1)[starts])[:, _NEIGHBOURS]
    allowed = _SPIKE_OVER_STEP + np.abs(starts + _NEIGHBOURS - suspects)  # more at either end
    junk[suspects] = np.abs(values[suspects] - curve) > allowed * np.maximum(usual, noise / 1.4)
    return _without_tails(values, junk)


def _without_tails(values: Complexes, junk: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Clear the runs that the curve leans towards from both sides, as it does to a narrow line."""
    edges = np.flatnonzero(np.diff(junk, prepend=False, append=False))
    for first, end in zip(edges[::2], edges[1::2], strict=True):
        if first >= 3 and end + 3 <= len(values):
            left, right = values[first - 3 : first], values[end : end + 3]
            leap = np.abs(values[first:end] - (left[2] + right[0]) / 2).max()
            lean = left[2] - left[1], right[1] - right[0]
            gap = right[0] - left[2]
            opposed = all((step * gap.conjugate()).real < -0.7 * abs(step * gap) for step in lean)
            if opposed and abs(gap) > leap / 4 and min(map(abs, lean)) > abs(gap) / 12:
                junk[first:end] = False
    return junk


def _middle(values: Floats) -> float:
    return float(np.partition(values, len(values) // 2)[len(values) // 2])


def _weights(magnitude: Floats) -> Floats:
    """Noise on |S| is 2 |S| times as large on |S|^2. The level is that of the points beside."""
    padded = np.pad(magnitude**2, 3, mode="reflect")
    level = np.convolve(padded, np.array([1, 2, 3, 0, 3, 2, 1]) / 12, "valid")
    noise = _middle(np.abs(np.diff(magnitude)))
    weights: Floats = 0.5 / np.sqrt(level + (5 * noise) ** 2 + 1e-4 * _middle(level) + 1e-12)
    return weights
