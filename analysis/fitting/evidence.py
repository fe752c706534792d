"""Whether a fitted pole is a resonance, or a way to draw noise, a glitch, a slope or ripple."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .coupling import depth, is_peak
from .model import Model, size
from .residuals import q_spread, scatter
from .solver import Solution, Window, project, solve
from .starts import strongest_delay, with_echo

LOWEST_Q = 1.2
# By how much a rival's sum of squares must exceed the line's, in variances of the noise:
_SIGNIFICANT = 40.0  # more than a search of the whole trace gains from noise
_BEYOND_DOUBT = 400.0  # so much that the costly rivals need not be tried
# The same where the line leaves more than noise, in multiples of what it leaves:
_MARGIN = 2.0
_WIDE_MARGIN = 5.0  # against a mere curve
_FAINTEST = 2e-5  # of the background; a smaller circle may be the rounding of a file's digits
_LARGEST = 4.0  # times the trace's peak; beyond it, terms only cancel each other
_MOST_DEGREE = 9  # of a rival
_MOST_ECHOES = 4  # of a rival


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


def is_resonance(solution: Solution, plain: Solution) -> bool:
    """Whether the first pole beats every rival with as many unknowns: a curve, a step or echoes.

    `plain` is the same line before neighbours, echoes and curvature were added. With enough
    unknowns a rival can draw any line, so it also counts if the line won in its plain form and no
    rival does much better than it does in its full one.
    """
    if not _is_definite(solution) or _is_odd_arc(solution):
        return False
    if _is_contrived(solution) and not is_bold(solution):
        return False
    vouched = None
    for rival, margin in _rivals(solution):
        if _beats(solution, rival, margin):
            continue
        vouched = vouched or _vouches(plain, solution)
        outdone = rival.rss < solution.rss / 2 and not scatter(solution).is_noise
        if outdone or not vouched:
            return False
    return True


def _vouches(plain: Solution, solution: Solution) -> bool:
    """Whether the plain line beats its own rivals. A bold one may do so in its full form."""
    own = solution.model.poles[0]
    if plain.unknowns >= solution.unknowns or plain.model.poles[0].distance(own) > 0.5:
        return False
    if is_resonance(plain, plain):
        return True
    return is_bold(solution) and all(
        rival.variance > (1 + _WIDE_MARGIN) * solution.variance for rival, _ in _rivals(plain)
    )


def is_bent_resonance(solution: Solution, variance: float) -> bool:
    """Whether a line that leaves this variance once it may bend is well ahead of its rivals."""
    return _is_inside(solution) and all(
        rival.variance > (1 + _WIDE_MARGIN) * variance for rival, _ in _rivals(solution)
    )


def is_ripple(window: Window, solution: Solution) -> bool:
    """Whether echoes, the largest going round more than once, can take the line's place.

    It catches a line that needed help from a rich model, or from a narrow view, to win. In
    heavy noise, enough echoes come close to any plain dip. So against a lone line that leaves only
    noise, a rival must leave only noise too, with at most one echo's worth of unknowns more.
    """
    same_view = len(window) < 1.5 * len(solution.window)
    if solution.model.on_baseline or (same_view and _is_simple(solution)):
        return False
    flawless = same_view and len(solution.model.poles) == 1 and scatter(solution).is_noise
    own = solution.model.poles[0]
    sharper = tuple(pole for pole in solution.model.poles if pole.width_hz < own.width_hz / 3)
    start = (
        replace(solution.model, echoes_s=()) if sharper else _cable(window, solution.model).model
    )
    rival = solve(window, replace(start, degree=2, poles=sharper), 3)
    for count in range(1, 1 + min(_MOST_ECHOES, len(window) // 10)):
        rival = solve(window, with_echo(rival), 15)
        largest = int(np.abs(rival.model.amplitudes[3 + len(sharper) :][:count]).argmax())
        turns = abs(rival.model.echoes_s[largest]) * window.span_hz
        if flawless and not (scatter(rival).is_noise and rival.unknowns <= solution.unknowns + 3):
            continue
        if turns > 1.2 and rival.variance < 1.2 * scatter(solution).noise:
            return True
    return False


def _is_inside(solution: Solution) -> bool:
    f_hz = solution.window.f_hz
    inside = f_hz[0] <= solution.model.poles[0].f0_hz <= f_hz[-1]
    return bool(inside) and solution.freedom > 2 and is_plausible(solution, 0)


def _is_definite(solution: Solution) -> bool:
    """Whether Qt is known well enough. A rich model draws a line of its own more easily."""
    if not _is_inside(solution) or abs(solution.model.diameter(0)) > _LARGEST:
        return False
    if (
        not _is_simple(solution)
        and solution.window.span_hz < 0.9 * solution.model.poles[0].width_hz
    ):
        return False
    most = 0.4 if _is_simple(solution) and _points(solution) > 1 else 0.1
    return q_spread(solution, 0) < max(most, 0.25 * is_bold(solution))


def _is_odd_arc(solution: Solution) -> bool:
    """Whether the window shows only an arc, and one that is unlike any usual peak or dip.

    A few slow echoes can draw any such arc, so there the shape itself has to be the evidence.
    """
    model = solution.model
    if solution.window.span_hz > 1.7 * model.poles[0].width_hz or q_spread(solution, 0) < 0.01:
        return False
    value = depth(model)
    if is_peak(model):
        return not model.power and abs(value) < 2
    return abs(value.imag) > 1.2 * value.real


def _is_contrived(solution: Solution) -> bool:
    """Whether the model has too many terms for its points, or poles from end to end like ripple."""
    poles, f_hz = solution.model.poles, solution.window.f_hz
    if len(poles) + len(solution.model.echoes_s) > 2 and solution.freedom < 3 * solution.unknowns:
        return True
    covered_hz = f_hz[0]
    for low, high in sorted((p.f0_hz - p.width_hz, p.f0_hz + p.width_hz) for p in poles):
        if low <= covered_hz:
            covered_hz = max(covered_hz, high)
    return len(poles) > 2 and bool(covered_hz >= f_hz[-1])


def _is_simple(solution: Solution) -> bool:
    """Whether one pole on at most a parabola, with no echo, leaves only noise."""
    model = solution.model
    return model.count == model.degree + 2 and model.degree < 3 and scatter(solution).is_noise


def _points(solution: Solution) -> float:
    """How many points there are to a linewidth."""
    pole = solution.model.poles[0]
    return pole.width_hz / solution.window.step_hz(pole.f0_hz)


def is_bold(solution: Solution) -> bool:
    """Whether a good part of the incident wave is involved, as in an antenna's dip.

    Such a line is real even where the model fits it badly: stray paths are much weaker.
    """
    model, scale = solution.model, solution.window.scale
    large = scale < 1.2 and scale * size(model) > 0.3
    return large and model.poles[0].q > 0 and _points(solution) > 4 and not _is_cancelled(model)


def _is_cancelled(model: Model) -> bool:
    """Whether other poles undo most of the first, as when a row of large ones draws small ripple.

    Alone, a line's top stands half a diameter from the middle of its half-power points.
    """
    pole = model.poles[0]
    f_hz = pole.f0_hz + pole.width_hz * np.array([-0.5, 0.0, 0.5])
    low, top, high = model.amplitudes @ model.terms(f_hz)
    return len(model.poles) > 1 and bool(abs(top - (low + high) / 2) < abs(model.diameter(0)) / 4)


def _rivals(solution: Solution) -> Iterator[tuple[Solution, float]]:
    """Fits without the first pole, the cheapest first, each with the margin to beat it by."""
    model, window = solution.model, solution.window
    degree = model.degree + (4 if window.power else 2)
    curved = replace(model, degree=degree, poles=())
    yield (first := project(window, curved)), _WIDE_MARGIN
    if not _is_simple(solution) or q_spread(solution, 0) > 0.03:
        yield _stepped(window, replace(curved, degree=model.degree + 1, echoes_s=())), _MARGIN
    wide = window.span_hz > 2.9 * model.poles[0].width_hz
    if (
        _is_simple(solution)
        and wide
        and first.rss - solution.rss > _BEYOND_DOUBT * solution.variance
    ):
        return
    yield solve(window, curved, 8), _WIDE_MARGIN
    if len(model.poles) > 1:
        others = replace(model, poles=model.poles[1:])
        gap = min(0.5, min(map(model.poles[0].distance, others.poles)) / 2)
        for start in (replace(others, degree=degree), with_echo(solve(window, others, 5))):
            rival = solve(window, start, 12)
            # Where a neighbour has moved in to take the pole's place, the neighbour was spare.
            if min(map(model.poles[0].distance, rival.model.poles)) > gap:
                yield rival, _MARGIN
    cable = _cable(window, model)
    spare = (solution.unknowns - cable.unknowns + 1) // (1 if window.power else 2)
    yield solve(window, replace(cable.model, degree=min(spare, _MOST_DEGREE)), 8), _MARGIN
    for degree in sorted({0, min(model.degree, 2)}):
        echoed = solve(window, replace(cable.model, degree=degree), 3)
        for _ in range(min((solution.unknowns - echoed.unknowns + 1) // 3, _MOST_ECHOES)):
            yield (echoed := solve(window, with_echo(echoed), 15)), _MARGIN


def _stepped(window: Window, smooth: Model) -> Solution:
    """The fit of a curve with one jump in it, as where a VNA switches bands."""
    fit = project(window, smooth)
    weights = np.ones(len(window)) if window.weights is None else window.weights
    basis = np.linalg.qr((fit.terms.real * weights).T)[0]
    sums = np.cumsum(fit.residual * weights)[:-1]
    norms = (np.cumsum(weights**2) - (np.cumsum(basis.T * weights, 1) ** 2).sum(0))[:-1]
    last = int((np.abs(sums) ** 2 / norms).argmax())
    jump = sums[last] / norms[last] * smooth.cable(window.f_hz) * (np.arange(len(window)) <= last)
    return project(replace(window, values=window.values - jump), smooth)


def _cable(window: Window, model: Model) -> Solution:
    """The fit of one path alone."""
    known = window.delay_is_known
    delay_s = model.delay_s if known else strongest_delay(window.f_hz, window.values)
    return solve(window, window.blank(delay_s), 5)


def _beats(solution: Solution, rival: Solution, margin: float) -> bool:
    """Whether the rival is worse by more than chance, and by `margin` times our own misfit.

    The rival is forgiven its two worst points, so that a glitch cannot decide. An echo has been
    searched for in the noise just as the pole has, so chance favours neither by much.
    """
    gains = np.abs(rival.residual) ** 2 - np.abs(solution.residual) ** 2
    spread = scatter(solution)
    chance = _SIGNIFICANT / 3 if rival.model.echoes_s else _SIGNIFICANT
    needed = chance * spread.effective * (1 + 12 / solution.freedom)
    if not spread.is_noise:
        margin /= 3 if is_bold(solution) else 1
        unexplained = solution.rss - spread.noise * solution.freedom
        needed = max(needed * min(margin / _MARGIN, 1), margin * unexplained)
    return bool(gains.sum() > needed and np.partition(gains, -2)[:-2].sum() > needed / 4)
