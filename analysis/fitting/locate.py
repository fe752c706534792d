"""Finding the resonances in a whole trace."""

from dataclasses import replace

from .evidence import is_plausible
from .model import Model, Pole, size
from .prepare import Prepared
from .selection import settle, widen
from .solver import Solution
from .starts import Lead, scan, without_cable

_MOST_FAILURES = {False: 8, True: 24}
_MOST_RESONANCES = 5000


def locate(prepared: Prepared, *, every: bool) -> list[Solution]:
    """A fit for each resonance, with that resonance as its first pole; the largest comes first.

    Unless `every` is set, the search stops once nothing larger can turn up.
    """
    whole = prepared.window
    blank = whole.blank(prepared.delay_s)
    leads = _in_order(scan(whole.f_hz, without_cable(whole, prepared.delay_s)))
    queue = [(lead.diameter, replace(blank, poles=(_usable(lead.pole, blank),))) for lead in leads]
    # A line as wide as the sweep is mostly parabola, so the scan may not see it.
    broad = Pole(blank.centre_hz, blank.centre_hz / blank.half_span_hz)
    queue.append((0.0, replace(blank, poles=(broad,))))
    queue.reverse()
    found: list[Solution] = []
    failures, largest = 0, 0.0
    for _ in range(2 * _MOST_RESONANCES):
        if not queue:
            break
        diameter, start = queue.pop()
        if found and (diameter <= (0 if every else largest / 2) or _known(start.poles[0], found)):
            continue
        if diameter and failures >= _MOST_FAILURES[every] + len(found):
            continue
        solution = settle(whole, start)
        if solution is None or _known(solution.model.poles[0], found):
            failures += 1
            continue
        found.append(solution)
        largest = max(largest, size(solution.model))
        queue += _neighbours(solution)
    found.sort(key=lambda solution: size(solution.model), reverse=True)
    # The phase convention is the instrument's, so all true resonances turn the same way.
    found = [one for one in found if one.model.poles[0].q * found[0].model.poles[0].q > 0]
    return [widen(whole, solution) for solution in (found if every else found[:1])]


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


def _neighbours(solution: Solution) -> list[tuple[float, Model]]:
    """A start for each other pole of a joint fit, to be fitted again in a window of its own."""
    model = solution.model
    return [
        (size(model, n), replace(model, poles=(pole, *model.poles[:n], *model.poles[n + 1 :])))
        for n, pole in enumerate(model.poles)
        if n and is_plausible(solution, n)
    ]
