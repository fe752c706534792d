"""Where two one-ports resonate when joined: X1 + X2 = 0, or B1 + B2 = 0.

Only a rising zero is a resonance. A sum falls through zero at its poles, where loss rounds them.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Complexes, Floats
from ..errors import InputError

if TYPE_CHECKING:
    from ..traces import Trace

_Reflection = Callable[[Floats], Complexes]
_REFERENCE_OHM = 50.0
_NOISE_MARGIN = 5.0


@dataclass(frozen=True)
class Joint:
    """`q_t` comes from the slope of the sum; it is None where the sum shows no loss."""

    f0_hz: float
    series: bool
    q_t: float | None


def joint_resonances(first: Trace, second: Trace) -> list[Joint]:
    """The resonances within the band that both traces cover, by frequency."""
    low, high = max(first.f_hz.min(), second.f_hz.min()), min(first.f_hz.max(), second.f_hz.max())
    if low >= high:
        raise InputError("The two one-ports have no band in common. Sweep them over the same one.")
    one, other = _interpolated(first), _interpolated(second)
    grids = [np.unique(t.f_hz[(t.f_hz >= low) & (t.f_hz <= high)]) for t in (first, second)]
    f_hz = np.union1d(max(grids, key=len), [low, high])
    found = _rising_zeros(one, other, f_hz, series=True)
    # The admittance is the impedance of the opposite reflection.
    for joint in _rising_zeros(lambda f: -one(f), lambda f: -other(f), f_hz, series=False):
        step = np.interp(joint.f0_hz, f_hz[1:], np.diff(f_hz))
        width = max(joint.f0_hz / (joint.q_t or np.inf), step / 2)
        if not any(old.series and abs(old.f0_hz - joint.f0_hz) < width for old in found):
            found.append(joint)
    return sorted(found, key=lambda joint: joint.f0_hz)


def _interpolated(trace: Trace) -> _Reflection:
    """The reflection against one reference: unlike the impedance, it has no poles."""
    from scipy.interpolate import CubicSpline

    ohms, siemens = trace.z0 * (1 + trace.s), 1 - trace.s
    s = (ohms - _REFERENCE_OHM * siemens) / (ohms + _REFERENCE_OHM * siemens)
    usable = np.isfinite(s)
    f_hz, first = np.unique(trace.f_hz[usable], return_index=True)
    if len(f_hz) < 2:
        raise InputError("Each one-port needs at least two frequencies.")
    curve, size = CubicSpline(f_hz, s[usable][first]), CubicSpline(f_hz, np.abs(s[usable][first]))

    def reflection(f: Floats) -> Complexes:
        # A spline cuts inside a circle, which near the rim would pass for loss.
        rough = curve(f)
        return np.where(np.abs(rough) > 0.9, size(f) * np.exp(1j * np.angle(rough)), rough)

    return reflection


def _rising_zeros(one: _Reflection, other: _Reflection, f_hz: Floats, series: bool) -> list[Joint]:
    from scipy.optimize import brentq

    def total(f: Floats) -> tuple[Complexes, Floats]:
        """The summed impedance as a numerator and a real denominator, both without poles."""
        a, b = one(f), other(f)
        below = (1 - a) * (1 - b)
        return (1 - a * b) * below.conj(), np.abs(below) ** 2

    top, bottom = total(f_hz)
    # Noise makes a sum cross zero many times: count only passages from clearly below to above.
    clear = np.flatnonzero(np.abs(top.imag) > _NOISE_MARGIN * _noise(top.imag) + 1e-14)
    joints = []
    for step in np.flatnonzero(np.diff(np.sign(top.imag[clear])) > 0):
        start, end = clear[step], clear[step + 1]
        if end - start <= 2:
            f0 = brentq(lambda f: total(np.array([f]))[0][0].imag, f_hz[start], f_hz[end])
            around = f0 + np.array([-1e-3, 1e-3]) * (f_hz[end] - f_hz[start])
            numerator, denominator = total(around)
        else:
            passage = slice(start, end + 1)
            around, numerator, denominator = f_hz[passage], top[passage], bottom[passage]
        if denominator.min() < 1e-12:
            continue  # a pole of this sum, and so a matter for the other one
        z = numerator / denominator
        slope, offset = np.polyfit(around - around.mean(), z.imag, 1)
        f0 = around.mean() - offset / slope
        if slope > 0 and f_hz[start] <= f0 <= f_hz[end]:
            loss = 2 * z.real.mean() / (f0 * slope)
            joints.append(Joint(float(f0), series, float(1 / loss) if loss > 1e-9 else None))
    return joints


def _noise(values: Floats) -> float:
    """One standard deviation, from sixth differences, which a smooth curve hardly has."""
    if len(values) < 32:
        return 0.0
    return float(np.median(np.abs(np.diff(values, 6))) / (0.6745 * np.sqrt(924)))
