"""From a fit to the figures that people ask for, each with its standard deviation."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..arrays import Floats
from .coupling import depth, propagate, through_delay
from .leakage import along_the_delay, with_delay_held
from .model import Model
from .ports import Share
from .residuals import scatter
from .solver import Solution

Figures = dict[str, Any]
_K = 3  # the place of k among a circle's values
_MOST_SKEW = 2.0  # times the plain error bar
_MOST_MIMICKED = 0.05  # of the diameter
_EXTERNAL = ("q_ext", "q_ext_1", "q_ext_2")


@dataclass(frozen=True, eq=False)
class Circle:
    """f0, Qt, the delay and k = Qt / Qext, then the k of any ports, with their covariance."""

    values: Floats
    covariance: Floats

    @property
    def share(self) -> float:
        return float(self.values[_K])

    @property
    def share_sigma(self) -> float:
        return math.sqrt(abs(self.covariance[_K, _K]))

    def replaced(self, f0_hz: float, q_t: float, share: float) -> "Circle":
        """Another method's values. How far they are from the best fit adds to their errors."""
        gap = np.array([f0_hz, q_t, self.values[2], share]) - self.values
        return Circle(self.values + gap, self.covariance + np.outer(gap, gap))

    def doubted(self, q_t: float) -> "Circle":
        """The same values, with errors that reach out to another Qt."""
        covariance = self.covariance.copy()
        covariance[1, 1] += (q_t - self.values[1]) ** 2
        return Circle(self.values, covariance)

    def with_ports(self, ports: Sequence[Share | None]) -> "Circle":
        """k as the sum of both ports. Transmission, 2 sqrt(k1 k2), stands in for a missing one."""
        known = [port for port in ports if port]
        if not known:
            return self
        covariance = np.diag([0, 0, 0, 0, *(port.variance for port in known)])
        covariance[:4, :4] = self.covariance
        unit = np.eye(len(covariance))
        shares, slopes = [port.value for port in known], list(unit[4:])
        if len(known) == 1:
            other = self.share**2 / (4 * shares[0])
            place = 1 if ports[0] else 0
            slopes.insert(place, other * (2 * unit[_K] / self.share - unit[4] / shares[0]))
            shares.insert(place, other)
        jacobian = np.array([*unit[:_K], slopes[0] + slopes[1], *slopes])
        values = np.array([*self.values[:_K], sum(shares), *shares])
        return Circle(values, jacobian @ covariance @ jacobian.T)

    def figures(self) -> Figures:
        """Every figure and its `_sigma`; None for a Q that would be negative or infinite."""
        f0_hz, q_t, delay_s, share, *ports = self.values.tolist()
        found: Figures = {"bandwidth_hz": f0_hz / q_t}

        def add(name: str, value: float, slopes: dict[int, float]) -> None:
            gradient = np.array([slopes.get(n, 0.0) for n in range(len(self.values))])
            found[name] = value
            found[f"{name}_sigma"] = math.sqrt(abs(gradient @ self.covariance @ gradient))

        add("f0_hz", f0_hz, {0: 1})
        add("q_t", q_t, {1: 1})
        if math.isfinite(delay_s):
            add("delay_s", delay_s, {2: 1})
        if 0 < share < 1:
            rest = 1 - share
            # These may be too low by more than too high, so their errors are of the upper side.
            skew = 1 / max(1 - 1.96 * self.share_sigma / rest, 1 / _MOST_SKEW)
            add("q_0", q_t / rest, {1: 1 / rest, _K: skew * q_t / rest**2})
            add("coupling", share / rest, {_K: skew / rest**2})
        for n, (name, k) in enumerate(zip(_EXTERNAL, (share, *ports), strict=False), _K):
            if k > 0:
                add(name, q_t / k, {1: 1 / k, n: -q_t / k**2})
        return found


def circle_of(solution: Solution, share: Callable[[Model], float]) -> Circle:
    """A dip's circle. The delay of a real cable is positive even where the phase is reversed."""
    f0_hz, q = solution.model.poles[0]
    delay = (lambda model: model.delay_s) if solution.window.delay_is_known else through_delay

    def quantities(model: Model) -> list[float]:
        pole = model.poles[0]
        return [pole.f0_hz - f0_hz, abs(pole.q), delay(model) * math.copysign(1, q), share(model)]

    values, covariance = propagate(solution, quantities)
    values[0] = f0_hz
    return Circle(values, covariance)


def reflection_circle(solution: Solution, share: Callable[[Model], float]) -> Circle:
    """A reflection's circle, with errors that allow for any mismatch that its ripple shows.

    An echo of relative size e may come from the source. That moves the pole by 2 e k half
    linewidths and k by about e k, in a direction that the trace does not tell.
    """
    circle, model = circle_of(solution, share), solution.model
    first = model.degree + 1 + len(model.poles)
    echoes = model.amplitudes[first : first + len(model.echoes_s)]
    level = abs(model.background(model.poles[0].f0_hz)) or 1e-30
    pull = float(np.linalg.norm(echoes)) / level * circle.share
    f0_hz, q_t = circle.values[:2]
    variances = pull**2 * np.array([(f0_hz / q_t) ** 2 / 2, 2 * q_t**2, 0, 1])
    return Circle(circle.values, circle.covariance + np.diag(variances))


def transmission_circle(solution: Solution, scale: float) -> Circle:
    """k is the diameter over the thru level, by which `scale` has been divided."""
    held = with_delay_held(solution)
    circle = circle_of(held, lambda model: scale * abs(model.diameter(0)))
    model, values, covariance = solution.model, circle.values, circle.covariance.copy()
    if not solution.window.delay_is_known:
        units = np.array([1, 1, math.copysign(1, model.poles[0].q), scale])
        middle, spread = along_the_delay(held)
        values, covariance = units * middle, covariance + np.outer(units, units) * spread
    if model.degree:
        # A gain that curves looks like some leakage, and then the peak's height is the true k.
        height = scale * abs(model.diameter(0) + model.background(model.poles[0].f0_hz))
        covariance[_K, _K] += min(abs(height - values[_K]), _MOST_MIMICKED * values[_K]) ** 2
    return Circle(values, covariance)


def magnitude_circle(
    solution: Solution, geometry: str, scale: float, *, overcoupled: bool = False
) -> Circle:
    """k from |S|^2 = c + Re(D L), which a circle and its mirror image share.

    With the detuned point b and the tuned point t, the mirror is in the sign of Re(t conj(b)). A
    dip is under-coupled for plus. For a peak it is the leakage's unknown phase, and so an error.
    """
    f0_hz = solution.model.poles[0].f0_hz
    if solution.model.on_baseline:
        circle = circle_of(solution, partial(_added_share, geometry, scale, overcoupled))
        return Circle(circle.values * [1, 1, math.nan, 1], circle.covariance)
    noise = 2 * scatter(solution).noise  # its power adds to that of the trace

    def quantities(model: Model) -> list[float]:
        pole, swing = model.poles[0], model.diameter(0)
        level = model.background(pole.f0_hz).real - noise
        product = level * (level + swing.real) - swing.imag**2 / 4  # Re(t conj(b)), squared
        if geometry == "transmission":
            return [pole.f0_hz - f0_hz, abs(pole.q), product, swing.real + 2 * level]
        level = max(level, 1e-30)
        return [pole.f0_hz - f0_hz, abs(pole.q), product / level**2, -swing.imag / (2 * level)]

    (_, q_t, product, other), covariance = propagate(solution, quantities)
    root = math.sqrt(max(product, 0.0))
    slope = 0.5 / math.sqrt(root**2 + math.sqrt(abs(covariance[2, 2])) / 2 + 1e-300)
    sign, unknown = (1 if overcoupled else -1), 0.0
    if geometry == "transmission":
        diameter = math.sqrt(max(other, 1e-30))
        share, slopes = scale * diameter, [0, scale / (2 * diameter)]
        unknown = scale * root / diameter
    elif geometry == "notch":
        share, slopes = 1 - root, [-slope, 0]
    else:
        share = max(math.hypot(1 + sign * root, other) / 2, 1e-30)
        slopes = [(1 + sign * root) * sign * slope / (4 * share), other / (4 * share)]
    jacobian = np.array([[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 0, 0], [0, 0, *slopes]])
    covariance = jacobian @ covariance @ jacobian.T + np.diag([0, 0, 0, unknown**2])
    return Circle(np.array([f0_hz, q_t, math.nan, share]), covariance)


def _added_share(geometry: str, scale: float, overcoupled: bool, model: Model) -> float:
    """k where |L| is added to a baseline: the height of a peak, or the depth of a dip."""
    if geometry == "transmission":
        return scale * model.diameter(0).real
    dip = depth(model).real
    return dip if geometry == "notch" else 1 - dip / 2 if overcoupled else dip / 2


def overcoupled(solution: Solution) -> Figures:
    """The other Q0 that a reflection without phase may have."""
    other = magnitude_circle(solution, "reflection", 1.0, overcoupled=True).figures()
    return {"q_0_overcoupled": other.get("q_0"), "q_0_overcoupled_sigma": other.get("q_0_sigma")}
