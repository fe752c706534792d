"""From a fitted circle to the coupling: k = Qt / Qext for each geometry.

Every function takes a model whose first pole is the resonance.
"""

import cmath
import math
from collections.abc import Callable, Sequence

import numpy as np

from ..arrays import Floats
from .model import Model, size
from .residuals import variance_near
from .solver import Solution

GEOMETRIES = ("reflection", "transmission", "notch")
_NUDGE = 1e-3


def depth(model: Model) -> complex:
    """K in S = G(f) (1 - K L), where G is the gain and cable.

    G is read where S is zero, at a complex frequency. There the result does not depend on how the
    fit shared a phase slope between the delay and the background. Without phase, this is the
    under-coupled one of two values.
    """
    pole = model.poles[0]
    diameter = model.echoed(pole.f0_hz)
    level = _under(model, pole.f0_hz)
    if model.on_baseline:
        return -diameter / max(level.real, 1e-30)
    if model.power:
        ratio = diameter / max(level.real, 1e-30)  # |K|^2 - 2 K
        root = math.sqrt(max(1 + ratio.real - ratio.imag**2 / 4, 0.0))
        return complex(1 - root, -ratio.imag / 2)
    plain = value = -diameter / level
    if len(model.amplitudes) > 2 and abs(plain) < 3:
        for _ in range(6):
            zero_hz = pole.f0_hz * (1 + (value - 1) / (2j * pole.q))
            value = -model.echoed(zero_hz) / _under(model, zero_hz)
            if abs(value - plain) > abs(plain) / 2:
                return plain
    return value


def _under(model: Model, f_hz: complex) -> complex:
    """What the resonance sits on: the background, and neighbours that are not part of its line."""
    own = model.poles[0]
    total = model.background(f_hz)
    for n, pole in enumerate(model.poles[1:], 1):
        if own.distance(pole) > 2 or pole.width_hz > 3 * own.width_hz:
            total += model.diameter(n) / (1 + 1j * pole.q * (f_hz / pole.f0_hz - pole.f0_hz / f_hz))
    return total or 1e-30


def prominence(model: Model) -> float:
    """How far the first pole makes the magnitude swing."""
    if model.power:
        return size(model)
    diameter = model.diameter(0)
    return min(abs(diameter), abs(2 * _under(model, model.poles[0].f0_hz) + diameter))


def tilt(model: Model) -> float:
    """The angle between the circle's diameter and the line from its detuned point to zero."""
    return cmath.phase(depth(model))


def is_peak(model: Model) -> bool:
    """Whether the line rises from its background, rather than dips into it."""
    diameter, value = model.diameter(0), depth(model)
    if model.power:
        return diameter.real > min(model.background(model.poles[0].f0_hz).real, abs(diameter.imag))
    highest = abs(1 - value / 2) + abs(value) / 2  # the circle's top, over the background
    return value.real < 0 or abs(value) > 2.2 or (value.real > 1.1 and highest > 1.4)


def infer_geometry(model: Model, is_reflection: bool | None) -> str:
    """A dip is a notch and a peak is transmission, unless the trace is, or may be, an Sii."""
    if is_reflection:
        return "reflection"
    if is_peak(model):
        return "transmission"
    value = depth(model)
    if is_reflection is None and (abs(tilt(model)) < 0.25 or value.real > 1.2):
        return "reflection"
    return "notch"


def notch_share(model: Model) -> float:
    """The diameter times the cosine of the tilt (Khalil 2012, Probst 2015)."""
    return depth(model).real


def reflection_share(model: Model) -> float:
    """Half the diameter over the detuned magnitude (NPL MAT 58, method 1)."""
    return abs(depth(model)) / 2


def lossy_reflection_share(model: Model, scale: float) -> float:
    """The diameter over that of the circle that touches |S| = 1 (NPL MAT 58, method 2).

    `scale` turns the model's values into calibrated reflections.
    """
    value = depth(model)
    detuned = scale * abs(model.background(model.poles[0].f0_hz))
    touching = (1 - detuned**2) / (1 - detuned * math.cos(cmath.phase(value)) or 1e-30)
    return abs(value) * detuned / (touching or 1e-30)


def through_delay(model: Model) -> float:
    """The delay with the phase slope of the background, which beside a dip is the through path."""
    if not model.degree:
        return model.delay_s
    f0_hz, nudge = model.poles[0].f0_hz, model.half_span_hz * _NUDGE
    smooth = Model(
        model.centre_hz, model.half_span_hz, 0, model.degree, amplitudes=model.amplitudes
    )
    turn = smooth.background(f0_hz + nudge) * smooth.background(f0_hz - nudge).conjugate()
    return model.delay_s - cmath.phase(turn) / (4 * math.pi * nudge)


def propagate(
    solution: Solution, quantities: Callable[[Model], Sequence[float]]
) -> tuple[Floats, Floats]:
    """Functions of the model, and their covariance from that of all the fit's unknowns."""
    covariance = solution.unit_covariance * variance_near(solution, 0)
    values = np.array(quantities(solution.model))
    nudges = np.full(len(covariance), 1e-5)
    nudges[: len(solution.design)] *= abs(solution.model.diameter(0))
    slopes = np.array([quantities(solution.displaced(step)) for step in np.diag(nudges)])
    slopes = (slopes - values) / nudges[:, None]
    return values, slopes.T @ covariance @ slopes
