"""Finding the resonances in a whole trace."""

from dataclasses import replace
from typing import NamedTuple

from .coupling import is_peak, prominence
from .evidence import is_plausible
from .model import Model, Pole, size
from .prepare import Prepared
from .residuals import is_poor, q_spread, scatter
from .selection import settle, widen
from .solver import Solution, Window
from .starts import Lead, extremum, scan, without_cable

_MOST_FAILURES = {False: 8, True: 24}  # by `every`; each line found allows one more
_MOST_TRIES = 50_000


class _Start(NamedTuple):
    model: Model
    diameter: float
    stands_out: bool


def locate(prepared: Prepared, *, every: bool, reflection: bool) -> list[Solution]:
    """A fit for each resonance, with that resonance as its first pole; the largest comes first.

    Unless `every` is set, the search stops once nothing larger can turn up.
    """
    whole = prepared.window
    stack = _starts(prepared)[::-1]
    found: list[Solution] = []
    failures, enough = 0, 0.0
    for _ in range(_MOST_TRIES):
        if not stack:
            break
        start = stack.pop()
        if start.diameter < enough or _known(start.model.poles[0], found):
            continue
        if failures >= _MOST_FAILURES[every] + len(found):
            continue
        solution = _new_line(whole, start, found, reflection)
        if solution is None and (joint := _beside_known(start, found)):
            solution = _new_line(whole, joint, found, reflection)
        if solution:
            found.append(solution)
            stack += _neighbours(solution)
            if not every:  # among lines that fit poorly, the leads understate the broad ones
                enough = max(enough, prominence(solution.model) / (8 if is_poor(solution) else 2))
        else:
            failures += 1 if start.stands_out else 2
    for pole, height in _broad_lines(whole):
        largest = max((prominence(one.model) for one in found), default=-1.0)
        if height > largest and not _is_covered(pole, found):
            close = Pole(pole.f0_hz, 3 * pole.q)  # a narrower first window keeps other lines out
            start = _Start(replace(whole.blank(prepared.delay_s), poles=(close,)), height, False)
            found += filter(None, [_new_line(whole, start, found, reflection)])
    found.sort(key=lambda solution: prominence(solution.model), reverse=True)
    # The phase convention is the instrument's, so all true resonances turn the same way.
    found = [one for one in found if one.model.poles[0].q * found[0].model.poles[0].q > 0]
    return [widen(whole, solution) for solution in (found if every else found[:1])]


def _starts(prepared: Prepared) -> list[_Start]:
    whole = prepared.window
    blank = whole.blank(prepared.delay_s)
    return [
        _Start(replace(blank, poles=(_usable(lead.pole, blank),)), lead.diameter, lead.contrast > 2)
        for lead in _in_order(scan(whole.f_hz, without_cable(whole, prepared.delay_s)))
    ]


def _broad_lines(whole: Window) -> list[tuple[Pole, float]]:
    """Guesses, with their heights, at lines that are mostly parabola and so escape the scan.

    One is the deepest dip or the highest peak of the magnitude, and one is as wide as the sweep.
    """
    centre_hz = float(whole.f_hz[0]) + whole.span_hz / 2
    widest = Pole(centre_hz, 2 * centre_hz / whole.span_hz), 0.0
    return [*filter(None, [extremum(whole)]), widest]


def _is_covered(pole: Pole, found: list[Solution]) -> bool:
    """Whether a line of like width has been found there."""
    return any(pole.distance(solution.model.poles[0]) < 1.5 for solution in found)


def _new_line(
    whole: Window, start: _Start, found: list[Solution], reflection: bool
) -> Solution | None:
    """The start's fit, if it is a further resonance.

    A vague line is not believed in a trace that is full of wiggles like it. Where those
    may be the lines already found, it is enough that only noise lies round it.
    """
    solution = settle(whole, start.model)
    if solution is None or (reflection and not _could_be_reflection(solution)):
        return None
    pole = solution.model.poles[0]
    alone = start.stands_out or pole.width_hz > whole.span_hz / 12
    quiet = scatter(solution).is_noise and solution.model.count == solution.model.degree + 2
    definite = q_spread(solution, 0) < (0.08 if quiet and found else 0.04)
    return solution if (alone or definite) and not _known(pole, found) else None


def _beside_known(start: _Start, found: list[Solution]) -> _Start | None:
    """The start with the known lines whose tails it lies on, if there are any."""
    own, *others = start.model.poles
    near = [pole for one in found if (pole := one.model.poles[0]).distance(own) < 8]
    if others or not (start.stands_out and near) or min(map(own.distance, near)) < 2:
        return None
    return start._replace(model=replace(start.model, poles=(own, *near)))


def _could_be_reflection(solution: Solution) -> bool:
    """A resonator takes power out of a reflection. Anything else must be beyond doubt."""
    certain = scatter(solution).is_noise and q_spread(solution, 0) < 0.05
    return certain or not is_peak(solution.model)


def _usable(pole: Pole, blank: Model) -> Pole:
    return Pole(pole.f0_hz, abs(pole.q)) if blank.power else pole


def _in_order(leads: list[Lead]) -> list[Lead]:
    """The largest and the clearest by turns, so that big ripple cannot crowd out a small line."""
    by_size = sorted(leads, key=lambda lead: -lead.diameter)
    by_clarity = sorted(leads, key=lambda lead: -lead.clarity)
    return list(dict.fromkeys(x for pair in zip(by_size, by_clarity, strict=True) for x in pair))


def _known(pole: Pole, found: list[Solution]) -> bool:
    return any(
        abs(pole.f0_hz - other.f0_hz) < other.width_hz and pole.distance(other) < _same(solution)
        for solution in found
        for other in solution.model.poles[:1]
    )


def _same(solution: Solution) -> float:
    """How near a pole must be to this fit's own to be taken for it, in linewidths."""
    own, *others = solution.model.poles
    return min([0.6, *(own.distance(other) / 2 for other in others)])


def _neighbours(solution: Solution) -> list[_Start]:
    """A start for each other pole of a joint fit, to be fitted again in a window of its own."""
    model = solution.model
    return [
        _Start(
            replace(model, poles=(pole, *model.poles[:n], *model.poles[n + 1 :])),
            size(model, n),
            False,
        )
        for n, pole in enumerate(model.poles)
        if n and is_plausible(solution, n)
    ]
