"""The diameter of a transmission circle, where leakage and delay can stand in for each other.

A small extra delay turns d L into a slightly larger circle plus a constant, which looks like
leakage. The data tell the two apart only in second order, so the sum of squares is a flat or a
double valley along the delay, and a covariance taken at its lowest point misleads. The figures are
therefore averaged along that valley, each place weighted by its likelihood.
"""

from dataclasses import replace

import numpy as np
from numpy.polynomial import polynomial

from ..arrays import Floats
from .model import Model
from .residuals import variance_near
from .solver import Solution

_ORDER = 10
_REACH_RAD = 2.0
_MOST_GROWTH = 0.4
_USUAL_LEAKAGE = 0.02  # of the diameter; the prior on leakage falls as its square beyond this
_OFFSETS = np.geomspace(1e-7, 2 * _REACH_RAD, 90)


def with_delay_held(solution: Solution) -> Solution:
    return replace(solution, window=replace(solution.window, delay_is_known=True))


def mirrored(model: Model) -> Model | None:
    """The model in the valley's other bottom, where the leakage has the opposite sign."""
    pole = model.poles[0]
    leakage = model.background(pole.f0_hz) / (model.diameter(0) or 1e-30)
    if model.power or abs(leakage) > _MOST_GROWTH:
        return None
    return replace(model, delay_s=model.delay_s - 2 * leakage.real * pole.q / (np.pi * pole.f0_hz))


def along_the_delay(held: Solution) -> tuple[Floats, Floats]:
    """The mean change of f0, Qt and the diameter as the delay varies, and their covariance."""
    model, window = held.model, held.window
    pole = model.poles[0]
    # The trace, turned by a further angle at the window's edge, as a power series in that angle.
    turn = (window.f_hz - model.centre_hz) * (1j / model.half_span_hz)
    series = [held.residual + model.amplitudes @ held.terms]
    for n in range(1, _ORDER + 1):
        series.append(series[-1] * (turn / n))
    series[0] = held.residual
    flat = window.flatten(np.array(series))
    steps = flat @ held.jacobian.T @ held.unit_covariance
    left = flat - steps @ held.jacobian
    orders = np.add.outer(np.arange(_ORDER + 1), np.arange(_ORDER + 1))
    rss = np.bincount(orders.ravel(), (left @ left.T).ravel())

    angles = _grid(rss, min(_REACH_RAD, _MOST_GROWTH * 2 * model.half_span_hz / pole.width_hz))
    moves = polynomial.polyvander(angles, _ORDER) @ steps
    count = len(model.amplitudes)
    amplitudes = model.amplitudes + moves[:, :count] + 1j * moves[:, count : 2 * count]
    diameters = np.abs(amplitudes[:, model.degree + 1])
    smooth = model.terms(np.array([pole.f0_hz]))[:, 0]
    smooth[model.degree + 1 :] = 0
    leakage = np.abs(amplitudes @ smooth) / diameters

    excess = polynomial.polyval(angles, rss)
    variance = max(variance_near(held, 0), 1e-15 * window.energy)
    weights = np.exp((excess.min() - excess) / (2 * variance)) * np.gradient(angles)
    weights /= leakage**2 + _USUAL_LEAKAGE**2
    weights /= weights.sum()
    changes = np.array(
        [
            moves[:, 2 * count] * pole.width_hz / 2,
            moves[:, 2 * count + 1] * abs(pole.q),
            diameters - abs(model.diameter(0)),
        ]
    )
    mean = changes @ weights
    changes -= mean[:, None]
    return mean, (changes * weights) @ changes.T


def _grid(rss: Floats, reach: float) -> Floats:
    """Angles that close in on every minimum of the sum of squares, however sharp."""
    roots = polynomial.polyroots(polynomial.polyder(rss))
    turning = roots.real[(np.abs(roots.imag) < 1e-9) & (np.abs(roots.real) < reach)]
    near = np.add.outer(np.append(turning, 0), np.concatenate([_OFFSETS, -_OFFSETS])).ravel()
    return np.unique(np.concatenate([near[np.abs(near) < reach], np.linspace(-reach, reach, 201)]))
