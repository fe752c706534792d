"""Lines that are bent by too much drive or too fast a sweep.

Each cause has a shape with one more parameter than L. These shapes only recognise the fault and
tell how far it has moved Qt; the figures stay those of the straight line.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from ..arrays import Complexes, Floats
from .model import lorentzian, phasor
from .residuals import misfit, scatter
from .solver import Solution

_POINTS = 120  # a bent line is fitted on at most so many
_MOST = 8.0  # a line pulled further than this is only a step
_SLIGHT = 0.003  # of the diameter; no bend is sought in a smaller misfit
_BENT = 0.008  # of the diameter; a smaller first-order bend is not flagged
_LOWEST_Q = 100.0
_MOST_LEFT = 0.2  # of the straight line's misfit, in power
_TURN = np.tan(np.linspace(-1.568, 1.568, 701))  # detunings that step evenly round the circle

Shape = Callable[[Floats, float], Complexes]


class Bend(NamedTuple):
    """The best bent line: its residual's variance, and the Qt that it would have unbent."""

    variance: float
    q_t: float


def _overdriven(t: Floats, pull: float) -> Complexes:
    """The frequency follows the stored energy (Duffing). Where the line folds over, it jumps."""
    shift = pull / (1 + _TURN**2)
    return lorentzian(t + np.interp(t, np.maximum.accumulate(_TURN - shift), shift))


def _ringing(t: Floats, rate: float) -> Complexes:
    """The sweep moves on before the resonator has rung down."""
    from scipy.special import wofz

    root = 2 * np.sqrt(-1j * (rate or 1e-9))
    return np.asarray(math.sqrt(math.pi) / root * wofz((1j - t) / root), complex)


def _lagging(t: Floats, lag: float) -> Complexes:
    """The receiver's filter carries each point over into the next ones."""
    from scipy.special import exp1

    z = (1j - t) / (lag or 1e-9)
    near = np.abs(z) < 40
    factor = 1 - (1 - (2 - 6 / z) / z) / z
    factor[near] = z[near] * np.exp(z[near]) * exp1(z[near])
    return np.asarray(factor / (1 + 1j * t), complex)


def first_order_gain(solution: Solution) -> float:
    """How far the sum of squares would fall if the first pole's line could bend a little.

    A line whose frequency or loss follows its stored energy gains a term in conj(L), and one that
    is swept too fast gains a term in L^3.
    """
    line = solution.terms[solution.model.degree + 1]
    rows = [line**2, line**3] if solution.window.power else [line.conj(), line**3]
    return float(solution.gain_from(np.array(rows))[-1])


def is_bent(solution: Solution) -> bool:
    """Whether a bend explains most of what is not noise, and is not tiny."""
    own, *others = solution.model.poles
    alone = all(own.distance(other) > 2 for other in others)
    if scatter(solution).is_noise or not (alone and _could_bend(solution)):
        return False
    noise, gain = scatter(solution).noise, first_order_gain(solution)
    line = solution.window.flatten(solution.terms[solution.model.degree + 1])
    clear = gain > max(30 * noise, (solution.rss - noise * solution.freedom) / 2)
    large = math.sqrt(gain / (line @ line)) > _BENT * abs(solution.model.diameter(0))
    return (clear and large) or bend_of(solution) is not None


def _could_bend(solution: Solution) -> bool:
    """A broad resonator stores too little, and rings too briefly, for any of this."""
    pole = solution.model.poles[0]
    narrow = abs(pole.q) > _LOWEST_Q and not solution.model.on_baseline
    return narrow and solution.window.span_hz > 1.5 * pole.width_hz


@lru_cache(maxsize=8)
def bend_of(solution: Solution) -> Bend | None:
    """The bent line, if one explains most of what a lone straight one leaves."""
    noise = scatter(solution).noise
    excess = solution.variance - noise
    if len(solution.model.poles) > 1 or len(solution.window) < 24 or not _could_bend(solution):
        return None
    gain = first_order_gain(solution) if misfit(solution) > _SLIGHT else 0.0
    if gain <= 0.2 * excess * solution.freedom or gain < solution.gain_by_degree(2)[-1]:
        return None
    bend = min(_fit(solution, shape) for shape in (_overdriven, _ringing, _lagging))
    return bend if bend.variance - noise < _MOST_LEFT * excess else None


def _fit(solution: Solution, shape: Shape) -> Bend:
    from scipy.optimize import least_squares

    model, pole = solution.model, solution.model.poles[0]
    window = solution.window.take(slice(None, None, -(-len(solution.window) // _POINTS)))
    offset_hz = window.f_hz - model.centre_hz
    smooth = model.terms(window.f_hz)[: min(model.degree, 1) + 1]
    values = window.values * model.cable(window.f_hz).conj()
    straight = pole.detuning(window.f_hz)

    def residual(x: Floats) -> Floats:
        shift, log_q, strength, turn = x.clip(-_MOST, _MOST).tolist()
        line = shape((straight - shift) * math.exp(log_q), strength)
        rows = np.vstack([smooth, line, *([abs(line) ** 2] if window.power else [])])
        design = window.flatten(np.concatenate([rows, 1j * rows])).T
        turned = values if window.power else values * phasor(offset_hz, turn / window.span_hz)
        flat = window.flatten(turned)
        return flat - design @ np.linalg.lstsq(np.nan_to_num(design), flat)[0]

    starts = [
        np.array([sign * strength * shift, log_q, sign * strength, 0.0])
        for sign, strength, shift, log_q in product((1, -1), (0.4, 1.5, 4), (-0.5, 0.6), (0, 0.5))
    ]
    start = min(starts, key=lambda x: float(np.sum(residual(x) ** 2)))
    best = least_squares(residual, start, ftol=1e-3, max_nfev=25)
    freedom = len(best.fun) - solution.unknowns - 1
    return Bend(2 * best.cost / freedom, abs(pole.q) * math.exp(min(best.x[1], _MOST)))
