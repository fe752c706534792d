"""From a start to the fit of one resonance: its window, its model, and whether to believe it.

The fit starts on a few linewidths with the simplest model. Terms are added only while the residual
is more than noise, and the window then grows for as long as that makes Qt better known.
"""

from dataclasses import replace

import numpy as np

from .distortion import bend_of
from .evidence import (
    is_bent_resonance,
    is_bold,
    is_neighbour,
    is_plausible,
    is_resonance,
    is_ripple,
)
from .growth import PER_TERM, grow, with_background, with_least_background
from .model import Model, Pole
from .prepare import spikes
from .residuals import is_poor, misfit, q_spread, scatter
from .solver import Solution, Window, solve
from .starts import single_pole

_REACH = 4.0  # linewidths to each side
_WIDER = (14.0, 60.0)  # the reaches that are tried once the line is believed
_LEAST_POINTS = 32
_HOPELESS = 0.5  # a misfit, as a share of the diameter
_VAGUE = 0.08  # the relative deviation of Qt


def settle(whole: Window, start: Model) -> Solution | None:
    """The fit about the start's first pole, which stays first; None if that is no resonance."""
    first = _first_fit(whole, start)
    if first is None:
        return None
    plain = _recentred(whole, first)
    if plain.model.power and (added := _on_baseline(whole, plain)):
        return added
    solution = _believed(whole, plain)
    vague = solution is None or (misfit(solution) > 0 and q_spread(solution, 0) > _VAGUE)
    if vague and len(first.window) < 0.7 * len(plain.window) and is_bold(first):
        # A broad dip has much else within a few linewidths, so try it on its own points alone.
        close = _believed(first.window, first)
        if close and (solution is None or 2 * q_spread(close, 0) < q_spread(solution, 0)):
            solution = close
    if solution and is_ripple(_window(whole, solution.model.poles[0]), solution):
        return solution if is_resonance(plain, plain) else None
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
        wider = with_background(_without_junk(solve(window, solution.model)))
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
    solution = with_background(_without_junk(solve(window, _within(start, window), 12)))
    if not scatter(solution).is_noise and len(start.poles) == 1:
        others = [
            with_background(solve(window, model, 12)) for model in single_pole(window, delay_s)
        ]
        solution = min([solution, *others], key=lambda one: one.rss * (1 + one.model.degree))
    if not is_plausible(solution, 0) or solution.model.poles[0].q * pole.q < 0:
        return None
    spread = q_spread(solution, 0)
    same = solution.model.poles[0].distance(pole) < 0.15 + 2 * spread
    return widen(whole, solution) if same and spread < 0.25 else None


def _first_fit(whole: Window, start: Model) -> Solution | None:
    """The best of a few starts. A start with neighbours comes from a fit, and is trusted."""
    lead = start.poles[0]
    window = _window(whole, lead)
    if len(start.poles) > 1:
        return _without_junk(solve(window, _within(start, window)))
    fits = [solve(window, model, 12) for model in single_pole(window, start.delay_s)]
    best = min(fits, key=_cost)
    if not is_plausible(best, 0) or is_poor(best):
        if joint := _beside(best, lead):
            return _without_junk(joint)
        curved = solve(window, replace(start, degree=2), 12)
        if is_plausible(curved, 0) and _is_truer(curved, best, lead):
            best = with_least_background(curved)
    return _without_junk(best) if is_plausible(best, 0) else None


def _beside(other: Solution, lead: Pole) -> Solution | None:
    """The lead fitted jointly with a larger line nearby, if that has drawn the fit to itself."""
    larger = other.model.poles[0]
    if abs(larger.f0_hz - lead.f0_hz) < lead.width_hz or larger.q * lead.q < 0:
        return None
    if not is_plausible(other, 0) or misfit(other) > _HOPELESS / 2:
        return None
    joint = solve(other.window, replace(other.model, poles=(lead, larger)), 12)
    stayed = joint.model.poles[0].distance(lead) < 1 and joint.model.poles[1].distance(larger) < 0.5
    good = stayed and joint.rss < other.rss / 4 and is_neighbour(joint, 0)
    return joint if good and is_neighbour(joint, 1) else None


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


def _recentred(whole: Window, solution: Solution) -> Solution:
    """The same fit in the window that its own linewidth calls for."""
    pole = solution.model.poles[0]
    window = _window(whole, pole)
    if _alike(window, solution.window) or len(solution.model.poles) > 1:
        return solution
    moved = solve(window, solution.model)
    kept = moved.model.poles[0].distance(pole) < 1 and is_plausible(moved, 0)
    return _without_junk(moved if kept else solve(window, solution.model, 0))


def _on_baseline(whole: Window, plain: Solution) -> Solution | None:
    """A magnitude as |L| added to a baseline, as a detector with an offset reads, if it is one."""
    if len(plain.model.poles) > 1:
        return None
    f0_hz, q = plain.model.poles[0]
    poles = (Pole(f0_hz, 1.7 * q),)  # |L| is that much wider than its square
    added = with_background(
        solve(plain.window, replace(plain.model, poles=poles, on_baseline=True))
    )
    if not (is_plausible(added, 0) and scatter(added).is_noise and added.model.degree < 2):
        return None
    usual = with_background(plain)
    left = usual.model.trace(added.window.f_hz) - added.window.values
    price = 2 * (added.unknowns - usual.unknowns) + PER_TERM
    if np.vdot(left, left).real < added.rss + price * added.variance:
        return None
    added = _recentred(whole, added)
    return added if is_resonance(added, added) else None


def _believed(whole: Window, plain: Solution) -> Solution | None:
    """The line as it is best drawn, bent or with all that surrounds it, if it is a resonance."""
    bend = bend_of(plain)
    if bend is None and misfit(plain) > _HOPELESS and len(plain.model.poles) == 1:
        return None
    explained = bend is not None and bend.variance < 1.5 * scatter(plain).noise
    solution = plain if explained else _complete(whole, plain)
    if bend and bend.variance < 3 * solution.variance and is_bent_resonance(plain, bend.variance):
        return plain
    if is_resonance(solution, plain):
        return solution
    little_gained = solution is not plain and 4 * solution.variance > plain.variance
    return plain if little_gained and is_resonance(plain, plain) else None


def _complete(whole: Window, solution: Solution) -> Solution:
    """Grow the model, and again in a new window if that has moved the line."""
    for _ in range(2):
        solution = grow(solution)
        window = _window(whole, solution.model.poles[0])
        if _alike(window, solution.window) or not is_plausible(solution, 0):
            break
        solution = _without_junk(solve(window, _within(solution.model, window)))
    return solution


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


def _window(whole: Window, pole: Pole) -> Window:
    window = whole.around(pole.f0_hz, _REACH * pole.width_hz, _LEAST_POINTS)
    return whole if len(window) > 0.8 * len(whole) else window


def _alike(one: Window, other: Window) -> bool:
    moved = abs(one.f_hz[0] - other.f_hz[0]) + abs(one.f_hz[-1] - other.f_hz[-1])
    return bool(moved < 0.4 * min(one.span_hz, other.span_hz))


def _within(model: Model, window: Window) -> Model:
    """The model without the neighbours and echoes that this window cannot tell from background."""
    middle = (window.f_hz[0] + window.f_hz[-1]) / 2
    reach_hz = 0.6 * window.span_hz
    near = [p for p in model.poles[1:] if abs(p.f0_hz - middle) < reach_hz + 2 * p.width_hz]
    echoes_s = tuple(echo_s for echo_s in model.echoes_s if abs(echo_s) * window.span_hz > 1)
    return replace(model, poles=(model.poles[0], *near), echoes_s=echoes_s)
