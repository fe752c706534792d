"""What a residual says: whether it is noise, and how far the error bars must widen if not."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..arrays import Complexes
from .model import size
from .solver import Solution

_BLOCKS = 16
_SIGMAS = 3.3  # noise passes this once in 2000
_EXACT = 1e-6  # of the trace; a smaller residual is rounding, whatever its shape
_POOR = 0.01  # a misfit, as a share of the diameter


@dataclass(frozen=True)
class Scatter:
    """Variances of one real number of a residual.

    `noise` is the part that changes from point to point. `effective` is the variance of the white
    noise that would disturb a fit as much as this residual does.
    """

    noise: float
    effective: float
    is_noise: bool


@lru_cache(maxsize=8)
def scatter(solution: Solution) -> Scatter:
    """Compare the residual's block means with its variance: a lack-of-fit test.

    Slow errors are what move a fit, and the block means measure their power directly, whether
    they come from correlated noise or from a model that is not quite right.
    """
    residual, variance = solution.residual, solution.variance
    parts = 1 if solution.window.power else 2
    steps = np.diff(residual)
    noise = min(float(np.vdot(steps, steps).real) / (2 * parts * len(steps)), variance)
    correlated = (1 - noise / variance) * math.sqrt(parts * len(steps)) > _SIGMAS + 1 and (
        len(steps) > 4 * solution.unknowns
    )
    slow, freedom = _slow_variance(residual, parts, solution.unknowns)
    white = not correlated and slow < variance * _chance(freedom)
    effective = variance if white else max(variance, slow * freedom / max(freedom - 2, 1))
    exact = solution.rss < _EXACT**2 * solution.window.energy
    return Scatter(noise, effective, white or exact)


@lru_cache(maxsize=8)
def variance_near(solution: Solution, index: int) -> float:
    """The effective variance for one pole: that of its own points, where they are the worse."""
    overall = scatter(solution)
    pole, f_hz = solution.model.poles[index], solution.window.f_hz
    parts = 1 if solution.window.power else 2
    result = overall.effective
    for reach in (0.75, 3.0):
        edges = np.searchsorted(f_hz, pole.f0_hz + np.array([-reach, reach]) * pole.width_hz)
        core = solution.residual[edges[0] : edges[1]]
        if len(core) >= 4:
            local = float(np.vdot(core, core).real) / (parts * len(core))
            if local > solution.variance * _chance(parts * len(core)):
                result = max(result, local)
            slow, freedom = _slow_variance(core, parts, 5)
            if slow > solution.variance * _chance(freedom) or not overall.is_noise:
                result = max(result, slow)
    return result


def _slow_variance(residual: Complexes, parts: int, unknowns: int) -> tuple[float, int]:
    """The variance that the block means imply, and its degrees of freedom."""
    blocks = min(max(_BLOCKS, (unknowns + 14) // parts), len(residual))
    edges = np.arange(blocks + 1) * len(residual) // blocks
    sums = np.add.reduceat(residual, edges[:-1])
    freedom = max(parts * blocks - unknowns, 1)
    return float((np.abs(sums) ** 2 / np.diff(edges)).sum()) / freedom, freedom


def _chance(freedom: int) -> float:
    """The reduced chi-square that noise passes once in 2000 (Wilson and Hilferty 1931)."""
    spread = 2 / (9 * freedom)
    return (1 - spread + _SIGMAS * math.sqrt(spread)) ** 3


def q_spread(solution: Solution, index: int) -> float:
    """The relative standard deviation of one pole's Qt."""
    row = len(solution.design) + 2 * index + 1
    return math.sqrt(abs(solution.unit_covariance[row, row]) * variance_near(solution, index))


def misfit(solution: Solution) -> float:
    """The root mean square of the residual beyond noise, over the first pole's diameter."""
    spread = scatter(solution)
    if spread.is_noise:
        return 0.0
    excess = math.sqrt(max(solution.variance - spread.noise, 0.0) * (2 - solution.model.power))
    return excess / (size(solution.model) + 1e-300)


def is_poor(solution: Solution) -> bool:
    return misfit(solution) > _POOR
