"""Whether a fitted pole is a resonance, or only a way to draw noise, a glitch, a slope or ripple."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .model import size
from .residuals import q_spread, scatter
from .solver import Solution, project, solve
from .starts import strongest_delay, with_echo

LOWEST_Q = 1.2
_SIGNIFICANT = 40.0
_BEYOND_DOUBT = 400.0
_MARGIN = 2.0
_WIDE_MARGIN = 5.0
_FAINTEST = 2e-5
_MOST_DEGREE = 9
_MOST_ECHOES = 4


def is_plausible(solution: Solution, index: int) -> bool:
    """Whether the pole has a width that this window can show, and is not made of its echoes."""
    model, window = solution.model, solution.window
    pole, diameter = model.poles[index], abs(model.diameter(index))
    if model.echoes_s and not index:
        copies = np.abs(model.amplitudes[-len(model.echoes_s) :]).sum()
        if copies > 0.4 * diameter or min(map(abs, model.echoes_s)) * window.span_hz < 0.7:
            return False
    widths = window.step_hz(pole.f0_hz) / 8 < pole.width_hz < 2.5 * window.span_hz
    visible = diameter > _FAINTEST * abs(model.background(pole.f0_hz))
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


def is_resonance(solution: Solution) -> bool:
    """Whether the first pole beats every rival with as many unknowns: a curve, or echoes."""
    model, window = solution.model, solution.window
    pole = model.poles[0]
    inside = window.f_hz[0] <= pole.f0_hz <= window.f_hz[-1]
    if not (inside and solution.freedom > 2 and is_plausible(solution, 0)):
        return False
    # The more that a model is given to work with, the more easily it draws a line of its own.
    plain = model.count == model.degree + 2 and model.degree < 3 and scatter(solution).is_noise
    points = pole.width_hz / window.step_hz(pole.f0_hz)
    bold = points > 4 and _is_bold(solution)
    if q_spread(solution, 0) > (0.4 if plain and points > 1 else 0.25 if bold else 0.1):
        return False
    return all(
        _beats(solution, rival, margin / (3 if bold else 1))
        for rival, margin in _rivals(solution, plain)
    )


def _is_bold(solution: Solution) -> bool:
    """Whether a good part of the incident wave is involved, as in an antenna's dip.

    Such a line is real even where the model fits it badly: stray paths are much weaker.
    """
    model, scale = solution.model, solution.window.scale
    return scale < 1.2 and scale * size(model) > 0.3 and model.poles[0].q > 0


def _rivals(solution: Solution, plain: bool) -> Iterator[tuple[Solution, float]]:
    """Fits without the first pole, the cheapest first, each with the margin to beat it by."""
    model, window = solution.model, solution.window
    degree = model.degree + (4 if window.power else 2)
    curved = replace(model, degree=degree, poles=())
    yield (first := project(window, curved)), _WIDE_MARGIN
    wide = window.span_hz > 2.9 * model.poles[0].width_hz
    if plain and wide and first.rss - solution.rss > _BEYOND_DOUBT * solution.variance:
        return
    yield solve(window, curved, 8), _WIDE_MARGIN
    if len(model.poles) > 1:
        others = replace(model, poles=model.poles[1:])
        yield solve(window, replace(others, degree=degree), 8), _MARGIN
        yield solve(window, with_echo(solve(window, others, 5)), 15), _MARGIN
    start = window.blank(model.delay_s)
    if not window.delay_is_known:
        start = window.blank(strongest_delay(window.f_hz, window.values))
    cable = solve(window, start, 5)
    spare = (solution.unknowns - cable.unknowns + 1) // (1 if window.power else 2)
    yield solve(window, replace(cable.model, degree=min(spare, _MOST_DEGREE)), 8), _MARGIN
    for degree in sorted({0, min(model.degree, 2)}):
        echoed = solve(window, replace(cable.model, degree=degree), 3)
        for _ in range(min((solution.unknowns - echoed.unknowns + 1) // 3, _MOST_ECHOES)):
            yield (echoed := solve(window, with_echo(echoed), 15)), _MARGIN


def _beats(solution: Solution, rival: Solution, margin: float) -> bool:
    """Whether the rival is worse by more than chance, and by `margin` times our own misfit.

    The rival is forgiven its two worst points, so that a glitch cannot decide.
    """
    gains = np.abs(rival.residual) ** 2 - np.abs(solution.residual) ** 2
    spread = scatter(solution)
    needed = _SIGNIFICANT * spread.effective * (1 + 12 / solution.freedom)
    if not spread.is_noise:
        unexplained = solution.rss - spread.noise * solution.freedom
        needed = max(needed * min(margin / _MARGIN, 1), margin * unexplained)
    return bool(gains.sum() > needed and np.partition(gains, -2)[:-2].sum() > needed / 4)
