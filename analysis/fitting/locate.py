"""Finding the resonances in a whole trace."""

from dataclasses import replace
from typing import NamedTuple

from .evidence import is_plausible
from .model import Model, Pole, size
from .prepare import Prepared
from .residuals import q_spread
from .selection import settle, widen
from .solver import Solution, Window
from .starts import Lead, scan, without_cable

_MOST_FAILURES = {False: 8, True: 24}
_MOST_TRIES = 50_000


class _Start(NamedTuple):
    model: Model
    diameter: float
    stands_out: bool


def locate(prepared: Prepared, *, every: bool) -> list[Solution]:
    """A fit for each resonance, with that resonance as its first pole; the largest comes first.

    Unless `every` is set, the search stops once nothing larger can turn up.
    """
    whole = prepared.window
    stack = _starts(prepared)[::-1]
    found: list[Solution] = []
    failures, largest = 0, 0.0
    for _ in range(_MOST_TRIES):
        if not stack:
            break
        start = stack.pop()
        too_small = start.diameter <= (0 if every else largest / 2)
        if found and (too_small or _known(start.model.poles[0], found)):
            continue
        if start.diameter and failures >= _MOST_FAILURES[every] + len(found):
            continue
        solution = settle(whole, start.model)
        if solution and _is_new(solution, start, whole, found):
            found.append(solution)
            largest = max(largest, size(solution.model))
            stack += _neighbours(solution)
        else:
            failures += 1 if start.stands_out else 2
    found.sort(key=lambda solution: size(solution.model), reverse=True)
    # The phase convention is the instrument's, so all true resonances turn the same way.
    found = [one for one in found if one.model.poles[0].q * found[0].model.poles[0].q > 0]
    return [widen(whole, solution) for solution in (found if every else found[:1])]


def _starts(prepared: Prepared) -> list[_Start]:
    whole = prepared.window
    blank = whole.blank(prepared.delay_s)
    starts = [
        _Start(replace(blank, poles=(_usable(lead.pole, blank),)), lead.diameter, lead.contrast > 2)
        for lead in _in_order(scan(whole.f_hz, without_cable(whole, prepared.delay_s)))
    ]
    # A line as wide as the sweep is mostly parabola, so the scan may not see it.
    broad = Pole(blank.centre_hz, blank.centre_hz / blank.half_span_hz)
    return [*starts, _Start(replace(blank, poles=(broad,)), 0.0, False)]


def _is_new(solution: Solution, start: _Start, whole: Window, found: list[Solution]) -> bool:
    """A vague line is not believed in a trace that is full of wiggles like it."""
    pole = solution.model.poles[0]
    alone = start.stands_out or pole.width_hz > whole.span_hz / 12
    return (alone or q_spread(solution, 0) < 0.04) and not _known(pole, found)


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
