"""Whether a fitted pole is a resonance, or only a way to draw noise, a glitch, a slope or ripple."""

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


def is_plausible(solution: Solution, index: int) -> bool:
    """Whether the pole has a width that this window can show."""
    pole, window = solution.model.poles[index], solution.window
    widths = window.step_hz(pole.f0_hz) / 8 < pole.width_hz < 2.5 * window.span_hz
    level = abs(solution.model.background(pole.f0_hz))
    visible = abs(solution.model.diameter(index)) > _FAINTEST * level
    return abs(pole.q) > LOWEST_Q and widths and visible


def is_resonance(solution: Solution, index: int) -> bool:
    """Whether the pole beats every rival with as many unknowns: a curve, or an echo."""
    model, window = solution.model, solution.window
    pole = model.poles[index]
    inside = window.f_hz[0] <= pole.f0_hz <= window.f_hz[-1]
    if not (inside and solution.freedom > 2 and is_plausible(solution, index)):
        return False
    if q_spread(solution, index) > 0.4:
        return False
    bare = replace(model, poles=model.poles[:index] + model.poles[index + 1 :])
    curved = replace(bare, degree=model.degree + (4 if window.power else 2))
    rival = project(window, curved)
    if not _beats(solution, rival):
        return False
    wide = window.span_hz > 2.9 * pole.width_hz
    certain = rival.rss - solution.rss > _BEYOND_DOUBT * solution.variance
    if wide and certain and scatter(solution).is_noise and not bare.poles:
        return True
    if not (window.delay_is_known or bare.poles):
        flat = window.values * model.cable(window.f_hz).conj()
        delay_s = model.delay_s + strongest_delay(window.f_hz, flat)
        bare = replace(bare, delay_s=delay_s)
        if not _beats(solution, solve(window, replace(curved, delay_s=delay_s), 8)):
            return False
    if not _beats(solution, solve(window, curved, 8)):
        return False
    return _beats(solution, solve(window, with_echo(solve(window, bare, 5)), 15))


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
