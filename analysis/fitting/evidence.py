"""Whether a fitted pole is a resonance, or only a way to draw noise, a glitch, a slope or ripple."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .residuals import q_spread, scatter
from .solver import Solution, project, solve
from .starts import strongest_delay, with_echo

LOWEST_Q = 1.2
_SIGNIFICANT = 40.0
_BEYOND_DOUBT = 400.0
_OVER_MISFIT = 5.0
_FAINTEST = 2e-5
_MOST_DEGREE = 9
_MOST_ECHOES = 4


def is_plausible(solution: Solution, index: int) -> bool:
    """Whether the pole has a width that this window can show."""
    pole, window = solution.model.poles[index], solution.window
    widths = window.step_hz(pole.f0_hz) / 8 < pole.width_hz < 2.5 * window.span_hz
    level = abs(solution.model.background(pole.f0_hz))
    visible = abs(solution.model.diameter(index)) > _FAINTEST * level
    return abs(pole.q) > LOWEST_Q and widths and visible


def is_neighbour(solution: Solution, index: int) -> bool:
    """Whether a pole has a place in a joint fit, and is neither background nor a few odd points."""
    pole, window = solution.model.poles[index], solution.window
    if not is_plausible(solution, index) or pole.width_hz > window.span_hz:
        return False
    if not window.f_hz[0] <= pole.f0_hz <= window.f_hz[-1]:
        return True
    spread = q_spread(solution, index)
    return spread < (0.25 if pole.width_hz > 2 * window.step_hz(pole.f0_hz) else 0.1)


def is_resonance(solution: Solution, index: int) -> bool:
    """Whether the pole beats every rival with as many unknowns: a curve, or echoes."""
    model, window = solution.model, solution.window
    pole = model.poles[index]
    inside = window.f_hz[0] <= pole.f0_hz <= window.f_hz[-1]
    if not (inside and solution.freedom > 2 and is_plausible(solution, index)):
        return False
    # The more that a model is given to work with, the more easily it draws a line of its own.
    plain = model.count == model.degree + 2 and model.degree < 3 and scatter(solution).is_noise
    resolved = pole.width_hz > window.step_hz(pole.f0_hz)
    if q_spread(solution, index) > (0.4 if plain and resolved else 0.1):
        return False
    return all(_beats(solution, rival) for rival in _rivals(solution, index, plain))


def _rivals(solution: Solution, index: int, plain: bool) -> Iterator[Solution]:
    """Fits without the pole, the cheapest first."""
    model, window = solution.model, solution.window
    bare = replace(model, poles=model.poles[:index] + model.poles[index + 1 :])
    curved = replace(bare, degree=model.degree + (4 if window.power else 2))
    yield (first := project(window, curved))
    wide = window.span_hz > 2.9 * model.poles[index].width_hz
    if plain and wide and first.rss - solution.rss > _BEYOND_DOUBT * solution.variance:
        return
    yield solve(window, curved, 8)
    if bare.poles:
        yield solve(window, with_echo(solve(window, bare, 5)), 15)
    # All the poles together may be ripple, too.
    rival = project(window, window.blank(model.delay_s))
    if not window.delay_is_known:
        delay_s = model.delay_s + strongest_delay(
            window.f_hz, rival.residual + rival.model.amplitudes[0]
        )
        rival = solve(window, window.blank(delay_s), 5)
    spare = (solution.unknowns - rival.unknowns + 1) // (1 if window.power else 2)
    yield solve(window, replace(rival.model, degree=min(spare, _MOST_DEGREE)), 8)
    for degree in sorted({0, min(model.degree, 2)}):
        echoed = solve(window, replace(rival.model, degree=degree), 3)
        while echoed.unknowns < solution.unknowns - 1 and len(echoed.model.echoes_s) < _MOST_ECHOES:
            yield (echoed := solve(window, with_echo(echoed), 15))


def _beats(solution: Solution, rival: Solution) -> bool:
    """Whether the rival is clearly worse, even if it is forgiven its two worst points."""
    gains = np.abs(rival.residual) ** 2 - np.abs(solution.residual) ** 2
    gain = float(gains.sum())
    rest = float(np.partition(gains, -2)[:-2].sum())
    spread = scatter(solution)
    needed = _SIGNIFICANT * spread.effective * (1 + 12 / solution.freedom)
    if not spread.is_noise:
        misfit = solution.rss - spread.noise * solution.freedom
        needed = max(needed, _OVER_MISFIT * misfit)
    return gain > needed and rest > needed / 4
