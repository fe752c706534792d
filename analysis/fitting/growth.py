"""Adding terms to a fit, but only those that the data call for: curvature, neighbours, echoes."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..arrays import Floats
from .distortion import first_order_gain
from .evidence import is_neighbour, is_plausible
from .leakage import mirrored
from .model import Pole, size
from .residuals import misfit, scatter
from .solver import Solution, solve
from .starts import with_echo, with_pole

PER_TERM = 14.0  # noise gains this much from two more unknowns once in a thousand
_WORTH_A_SEARCH = 0.01  # a misfit, as a share of the diameter
_NEGLIGIBLE = 0.001
_HIGHEST_DEGREE = 4
_MOST_POLES = 8
_MOST_ECHOES = 2


def grow(solution: Solution) -> Solution:
    """Add background, neighbours and echoes until only noise is left."""
    curved = with_background(solution)
    best, base = _extend(curved, solution, _more_poles)
    best, echoed = _extend(best, base, _more_echoes)
    if echoed is not base:
        best, _ = _extend(best, echoed, _more_poles)
    if base is not solution:  # a row of broad poles can also draw ripple
        rippled, _ = _extend(curved, solution, _more_echoes)
        if rippled is not curved and _penalised(rippled, best) < _penalised(best, best):
            return rippled
    return best


def with_background(solution: Solution) -> Solution:
    """Raise the degree of the background as far as the data call for it."""
    window, degree = solution.window, solution.model.degree
    gains = _gains(solution)
    if gains is not None and not degree and not window.delay_is_known:
        mirror = mirrored(solution.model)
        if mirror and (other := solve(window, mirror, 12)).rss < solution.rss - solution.variance:
            solution, gains = other, _gains(other)
    if gains is None:
        return solution
    base = solution
    for higher, gain in enumerate(gains, degree + 1):
        base = solve(window, replace(base.model, degree=higher), 12)
        if not is_plausible(base, 0):
            break
        if _better(base, solution) and not _swallowed(base, solution):
            solution = base
            if gains[-1] - gain < PER_TERM * scatter(solution).effective:
                break
    return solution


def with_least_background(solution: Solution) -> Solution:
    """Lower the degree of the background as far as the data allow."""
    for degree in range(solution.model.degree):
        plain = solve(solution.window, replace(solution.model, degree=degree), 12)
        same = plain.model.poles[0].distance(solution.model.poles[0]) < 0.3
        if same and not _better(solution, plain) and is_plausible(plain, 0):
            return plain
    return solution


def _gains(solution: Solution) -> Floats | None:
    """What each higher degree of background would gain, unless none would pay for itself."""
    window, degree = solution.window, solution.model.degree
    if degree >= _HIGHEST_DEGREE or solution.rss < 1e-16 * window.energy:
        return None
    gains = solution.gain_by_degree(_HIGHEST_DEGREE - degree)
    prices = (PER_TERM + 5 * np.arange(len(gains))) * (1 - gains / solution.rss)
    return gains if np.any(gains > prices * solution.variance) else None


def _better(new: Solution, old: Solution) -> bool:
    """Whether the added unknowns have earned their place."""
    added = max(new.unknowns - old.unknowns, 1)
    price = (PER_TERM + 2.5 * (added - 2)) * (1 + 8 / max(new.freedom, 1))
    return new.freedom > 6 and old.rss - new.rss > price * scatter(new).effective


def _swallowed(curved: Solution, flat: Solution) -> bool:
    """Whether the background has taken over a line that fitted fairly, and left a poorer one."""
    return misfit(curved) > misfit(flat) > 0 and size(curved.model) < 0.7 * size(flat.model)


def _penalised(solution: Solution, judge: Solution) -> float:
    """The sum of squares with a price on each unknown, in the noise that `judge` leaves."""
    return solution.rss + 4 * solution.unknowns * scatter(judge).effective


def _extend(
    best: Solution, base: Solution, more: Callable[[Solution], list[Solution]]
) -> tuple[Solution, Solution]:
    """Add terms of one kind. `base` is `best` before its background was curved, in and out.

    A strongly curved background may be a neighbour in disguise, so terms are added to the base.
    One that is not believed may still lead on to one that is.
    """
    current, misses = base, 0
    for _ in range(_MOST_POLES):
        disguised = best.model.degree >= 2 and misfit(current) > _WORTH_A_SEARCH
        if not (disguised or misfit(best) > _NEGLIGIBLE) or current.freedom < 14:
            break
        trials = [trial for trial in more(current) if trial.rss < 0.9 * current.rss]
        if not trials:
            break
        current = _nearest_first(min(trials, key=lambda trial: trial.rss), base.model.poles[0])
        curved = with_background(current)
        if _supersedes(curved, best):
            best, base, misses = curved, current, 0
        else:
            misses += 1
            if misses == 2 or misfit(best) < _WORTH_A_SEARCH / 2:
                break
    return best, base


def _more_poles(solution: Solution) -> list[Solution]:
    starts = with_pole(solution) if len(solution.model.poles) < _MOST_POLES else []
    trials = [solve(solution.window, start, 15) for start in starts]
    return [t for t in trials if all(is_plausible(t, n) for n in range(len(t.model.poles)))]


def _more_echoes(solution: Solution) -> list[Solution]:
    if len(solution.model.echoes_s) == _MOST_ECHOES:
        return []
    trial = solve(solution.window, with_echo(solution), 10)
    return [trial] if is_plausible(trial, 0) else []


def _nearest_first(solution: Solution, pole: Pole) -> Solution:
    poles = tuple(sorted(solution.model.poles, key=pole.distance))
    if poles[0] == solution.model.poles[0]:
        return solution
    return solve(solution.window, replace(solution.model, poles=poles), 0)


def _supersedes(new: Solution, old: Solution) -> bool:
    """Whether the model with more poles or echoes is the one to believe.

    Any bent line can be drawn as several poles on top of each other. So poles that overlap must
    leave nothing but noise, and must do better than the terms of a bent line would.
    """
    clean = scatter(new).is_noise
    if clean and new.unknowns <= old.unknowns:
        good = new.rss < old.rss + 4 * new.variance
    else:
        good = _better(new, old) and old.rss - new.rss > 2 * PER_TERM * new.variance
        echoed = len(new.model.echoes_s) > len(old.model.echoes_s)
        good = good and (clean or new.rss < old.rss / (6 if echoed else 2.5))
    poles = new.model.poles
    if not good or len(poles) == len(old.model.poles):
        return good and (misfit(old) > 2 * _NEGLIGIBLE or new.unknowns < old.unknowns)
    if not all(is_neighbour(new, n) for n in range(len(poles))):
        return False
    gaps = [
        (2 * abs(a.f0_hz - b.f0_hz) / (a.width_hz + b.width_hz), a.distance(b))
        for n, a in enumerate(poles)
        for b in poles[:n]
    ]
    if min(apart for apart, _ in gaps) > 0.7:
        return True
    bent = old.rss - first_order_gain(old)
    resolved = min(distance for _, distance in gaps) > 0.25
    return resolved and new.rss < bent - 4 * new.variance and (clean or new.rss < bent / 30)
