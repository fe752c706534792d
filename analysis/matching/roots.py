"""The one equation that every topology comes down to on lossy line.

One unknown x (a stub's length, a transformer's impedance) fixes the reflection that a last piece
of line must present. A length d of that line multiplies the reflection at its far end by
exp(-2 gamma d). So with ratio(x) = needed / far end, the phase of the ratio gives d, up to half
waves, and its magnitude must then equal exp(-2 alpha d): a real equation in x alone.
"""

import math
from collections.abc import Callable

import numpy as np

from ..arrays import Complexes, Floats

Ratio = Callable[[Floats], Complexes]

_SNAP = 1e-13  # of a half wave: rounding must not turn a length of zero into a half wave
_CLOSE = np.geomspace(1e-10, 0.1, 46)


def fold(length_m: float, half_wave_m: float, shortest_m: float) -> float:
    """The length with half waves added or removed, as short as `shortest_m` allows."""
    turns = (length_m - shortest_m) / half_wave_m % 1
    return shortest_m + half_wave_m * (turns if turns < 1 - _SNAP else 0.0)


def length_for(ratio: complex, gamma: complex, shortest_m: float) -> float:
    """The length of line that turns a reflection by the phase of `ratio`."""
    return fold(-float(np.angle(ratio)) / (2 * gamma.imag), math.pi / gamma.imag, shortest_m)


def grid(low: float, high: float, landmarks: list[float]) -> Floats:
    """Trial values of x: even steps, and ever finer ones where roots may lie close together."""
    close = np.add.outer(landmarks, (high - low) * np.concatenate([-_CLOSE, [0], _CLOSE])).ravel()
    return np.union1d(np.linspace(low, high, 2049), close[(close > low) & (close < high)])


def lossy_roots(
    ratio: Ratio, trials: Floats, gamma: complex, shortest_m: float
) -> list[tuple[float, float]]:
    """Every (x, d) with x among the trials' range and d within a wavelength of the shortest."""
    from scipy.optimize import brentq

    alpha, beta = gamma.real, gamma.imag
    half = math.pi / beta

    def follow(value: Complexes, start: Complexes, start_m: Floats) -> tuple[Floats, Floats]:
        """The excess magnitude, and d, carried on smoothly from a nearby point."""
        length = start_m - np.angle(value / start) / (2 * beta)
        return np.log(np.abs(value) + 1e-300) + 2 * alpha * length, length

    def refine(span: Floats, start: Complexes, start_m: Floats) -> tuple[float, float]:
        def state(x: float) -> tuple[float, float]:
            excess, length = follow(ratio(np.array([x])), start, start_m)
            return float(excess[0]), float(length[0])

        x = brentq(lambda x: state(x)[0], span[0], span[1], xtol=1e-300, disp=False)
        return (x, state(x)[1]) if abs(state(x)[0]) < 1e-5 else (x, -math.inf)

    roots = []
    with np.errstate(all="ignore"):
        values = ratio(trials)
        usable = np.isfinite(values) & (values != 0)
        trials, values = trials[usable], values[usable]
        left, right = values[:-1], values[1:]
        folded = shortest_m + (-np.angle(left) / (2 * beta) - shortest_m) % half
        for start_m in (folded - half, folded, folded + half):
            crossing = follow(left, left, start_m)[0] * follow(right, left, start_m)[0] <= 0
            for i in np.flatnonzero(crossing):
                try:
                    x, length = refine(trials[i : i + 2], left[i : i + 1], start_m[i : i + 1])
                except ValueError:  # a crossing within rounding of a trial: its neighbour has it
                    continue
                if length >= shortest_m - _SNAP * half:
                    roots.append((x, max(length, shortest_m)))
    return roots
