"""Choosing the model for one resonance: its window, its background and its neighbours.

The fit starts on a few linewidths with the simplest model. Terms are added only while the residual
is more than noise, and the window then grows for as long as that makes Qt better known.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..arrays import Floats
from .distortion import bend_of, first_order_gain
from .evidence import is_bent_resonance, is_bold, is_neighbour, is_plausible, is_resonance
from .leakage import mirrored
from .model import Model, Pole, size
from .prepare import spikes
from .residuals import misfit, q_spread, scatter
from .solver import Solution, Window, solve
from .starts import single_pole, with_echo, with_pole

_REACH = 4.0
_WIDER = (14.0, 60.0)
_LEAST_POINTS = 32
_HIGHEST_DEGREE = 4
_MOST_POLES = 8
_MOST_ECHOES = 2
_NEGLIGIBLE = 0.001  # of the diameter
_WORTH_A_SEARCH = 0.01
_HOPELESS = 0.5
_VAGUE = 0.08
_PER_TERM = 14.0  # noise gains this much from two more unknowns once in a thousand


def settle(whole: Window, start: Model) -> Solution | None:
    """The fit about the start's first pole, which stays first; None if that is no resonance."""
    first = _first_fit(whole, start)
    if first is None:
        return None
    plain = _recentred(whole, first)
    solution = _believed(whole, plain)
    vague = solution is None or (misfit(solution) > 0 and q_spread(solution, 0) > _VAGUE)
    if vague and len(first.window) < 0.7 * len(plain.window) and is_bold(first):
        # A broad dip has much else within a few linewidths, so try it on its own points alone.
        close = _believed(first.window, first)
        if close and (solution is None or 2 * q_spread(close, 0) < q_spread(solution, 0)):
            return close
    return solution


def _believed(whole: Window, plain: Solution) -> Solution | None:
    """The line as it is best drawn, bent or with all that surrounds it, if it is a resonance."""
    bend = bend_of(plain)
    if bend is None and misfit(plain) > _HOPELESS and len(plain.model.poles) == 1:
        return None
    explained = bend is not None and bend.variance < 1.5 * scatter(plain).noise
    solution = plain if explained else _complete(whole, plain)
    if bend is not None and bend.variance < 3 * solution.variance:
        return plain if is_bent_resonance(plain, bend.variance) else None
    return solution if is_resonance(solution, plain) else None


def _complete(whole: Window, solution: Solution) -> Solution:
    """Grow the model, and again in a new window if that has moved the line."""
    for _ in range(2):
        solution = _grow(solution)
        window = _window(whole, solution.model.poles[0])
        if _alike(window, solution.window) or not is_plausible(solution, 0):
            break
        solution = _without_junk(solve(window, _within(solution.model, window)))
    return solution


def widen(whole: Window, solution: Solution) -> Solution:
    """Take in more of the tails, which pin the background and the delay, while that helps."""
    for reach in () if bend_of(solution) else _WIDER:
        pole = solution.model.poles[0]
        window = whole.around(pole.f0_hz, reach * pole.width_hz, _LEAST_POINTS)
        if len(window) > 0.6 * len(whole):
            window = whole
        if window.span_hz <= solution.window.span_hz:
            continue
        wider = _curve(_without_junk(solve(window, solution.model)))
        spread = q_spread(solution, 0)
        same = wider.model.poles[0].distance(pole) < 0.05 + 5 * spread
        clean = scatter(wider).is_noise and wider.variance < 2 * solution.variance
        same = same and is_plausible(wider, 0)
        if not (same and q_spread(wider, 0) < spread * (1.3 if clean else 0.9)):
            break
        solution = wider
    return solution


def follow(whole: Window, delay_s: float, known: Solution) -> Solution | None:
    """The fit of a known resonance in another trace of the same sweep, if it shows there."""
    pole = known.model.poles[0]
    window = _window(whole, pole)
    start = replace(window.blank(delay_s), poles=known.model.poles)
    solution = _curve(_without_junk(solve(window, _within(start, window), 12)))
    if not scatter(solution).is_noise and len(start.poles) == 1:
        others = [_curve(solve(window, model, 12)) for model in single_pole(window, delay_s)]
        solution = min([solution, *others], key=lambda one: one.rss * (1 + one.model.degree))
    if not is_plausible(solution, 0) or solution.model.poles[0].q * pole.q < 0:
        return None
    spread = q_spread(solution, 0)
    same = solution.model.poles[0].distance(pole) < 0.15 + 2 * spread
    return widen(whole, solution) if same and spread < 0.25 else None


def _window(whole: Window, pole: Pole) -> Window:
    window = whole.around(pole.f0_hz, _REACH * pole.width_hz, _LEAST_POINTS)
    return whole if len(window) > 0.8 * len(whole) else window


def _alike(one: Window, other: Window) -> bool:
    moved = abs(one.f_hz[0] - other.f_hz[0]) + abs(one.f_hz[-1] - other.f_hz[-1])
    return bool(moved < 0.4 * min(one.span_hz, other.span_hz))


def _within(model: Model, window: Window) -> Model:
    """The model without the neighbours and echoes that this window cannot tell from background."""
    middle = (window.f_hz[0] + window.f_hz[-1]) / 2
    near = [p for p in model.poles[1:] if abs(p.f0_hz - middle) < 0.6 * window.span_hz]
    echoes_s = tuple(echo_s for echo_s in model.echoes_s if abs(echo_s) * window.span_hz > 1)
    return replace(model, poles=(model.poles[0], *near), echoes_s=echoes_s)


def _first_fit(whole: Window, start: Model) -> Solution | None:
    """The best of a few starts. A start with neighbours comes from a fit, and is trusted."""
    lead = start.poles[0]
    window = _window(whole, lead)
    if len(start.poles) > 1:
        return _without_junk(solve(window, _within(start, window)))
    fits = [solve(window, model, 12) for model in single_pole(window, start.delay_s)]
    best = min(fits, key=_cost)
    if not is_plausible(best, 0) or misfit(best) > _WORTH_A_SEARCH:
        curved = solve(window, replace(start, degree=2), 12)
        if is_plausible(curved, 0) and _is_truer(curved, best, lead):
            best = _simplest(curved)
    return _without_junk(best) if is_plausible(best, 0) else None


def _recentred(whole: Window, solution: Solution) -> Solution:
    """The same fit in the window that its own linewidth calls for."""
    pole = solution.model.poles[0]
    window = _window(whole, pole)
    if _alike(window, solution.window) or len(solution.model.poles) > 1:
        return solution
    moved = solve(window, solution.model)
    kept = moved.model.poles[0].distance(pole) < 1 and is_plausible(moved, 0)
    return _without_junk(moved if kept else solve(window, solution.model, 0))


def _is_truer(curved: Solution, flat: Solution, lead: Pole) -> bool:
    """Whether the fit on a flat background has been led away from the line by something else."""
    own, other = curved.model.poles[0], flat.model.poles[0]
    if not is_plausible(flat, 0) or other.distance(lead) > 1 > own.distance(lead):
        return True
    if own.q * other.q < 0:
        return curved.rss < flat.rss or misfit(flat) > 0.1
    return own.distance(other) > 0.3 and curved.rss < flat.rss / 2


def _cost(solution: Solution) -> float:
    """The sum of squares, with a handicap for a reversed phase, which is rare."""
    return solution.rss + (15 * solution.variance if solution.model.poles[0].q < 0 else 0)


def _without_junk(solution: Solution) -> Solution:
    """Refit without the spikes that only show once the line itself is taken away."""
    for _ in range(2):
        if np.abs(solution.residual).max() ** 2 < 20 * solution.variance:
            break
        junk = spikes(solution.window.f_hz, solution.residual)
        if not junk.any() or solution.rss < 1e-16 * solution.window.energy:
            break
        solution = solve(solution.window.take(~junk), solution.model)
    return solution


def _better(new: Solution, old: Solution) -> bool:
    """Whether the added unknowns have earned their place."""
    added = max(new.unknowns - old.unknowns, 1)
    price = (_PER_TERM + 2.5 * (added - 2)) * (1 + 8 / max(new.freedom, 1))
    return new.freedom > 6 and old.rss - new.rss > price * scatter(new).effective


def _gains(solution: Solution) -> Floats | None:
    """What each higher degree of background would gain, unless none would pay for itself."""
    window, degree = solution.window, solution.model.degree
    if degree >= _HIGHEST_DEGREE or solution.rss < 1e-16 * window.energy:
        return None
    gains = solution.gain_by_degree(_HIGHEST_DEGREE - degree)
    prices = (_PER_TERM + 5 * np.arange(len(gains))) * (1 - gains / solution.rss)
    return gains if np.any(gains > prices * solution.variance) else None


def _curve(solution: Solution) -> Solution:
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
            if gains[-1] - gain < _PER_TERM * scatter(solution).effective:
                break
    return solution


def _swallowed(curved: Solution, flat: Solution) -> bool:
    """Whether the background has taken over a line that fitted fairly, and left a poorer one."""
    return misfit(curved) > misfit(flat) > 0 and size(curved.model) < 0.7 * size(flat.model)


def _simplest(solution: Solution) -> Solution:
    """Lower the degree of the background as far as the data allow."""
    for degree in range(solution.model.degree):
        plain = solve(solution.window, replace(solution.model, degree=degree), 12)
        same = plain.model.poles[0].distance(solution.model.poles[0]) < 0.3
        if same and not _better(solution, plain) and is_plausible(plain, 0):
            return plain
    return solution


def _grow(solution: Solution) -> Solution:
    """Add background, neighbours and echoes until only noise is left."""
    curved = _curve(solution)
    best, base = _extend(curved, solution, _more_poles)
    best, echoed = _extend(best, base, _more_echoes)
    if echoed is not base:
        best, _ = _extend(best, echoed, _more_poles)
    if base is not solution:  # a row of broad poles can also draw ripple
        rippled, _ = _extend(curved, solution, _more_echoes)
        if rippled is not curved and _penalised(rippled, best) < _penalised(best, best):
            return rippled
    return best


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
        curved = _curve(current)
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
        good = _better(new, old) and old.rss - new.rss > 2 * _PER_TERM * new.variance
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
