"""The whole job on a network: choose the trace, find its resonances, and describe each."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Floats
from ..errors import InputError, NoResonanceError
from ..traces import Trace, measured_traces, name_of, ports_of, select
from . import coupling
from .distortion import bend_of
from .figures import (
    Circle,
    Figures,
    circle_of,
    magnitude_circle,
    overcoupled,
    reflection_circle,
    transmission_circle,
)
from .flags import ADVICE, circle_doubts, line_doubts, tilt_matters
from .locate import locate
from .model import Model
from .ports import port_shares
from .prepare import Prepared, prepare
from .reference import Reference, reference_fit
from .residuals import q_spread
from .solver import Solution, project, solve

if TYPE_CHECKING:
    from skrf import Network

METHODS = ("auto", "skrf", "lorentzian")
_GOOD_ENOUGH = 0.02  # the relative deviation of Qt at which no further trace is tried


@dataclass(frozen=True)
class Options:
    """What the user has said about the sweep, already checked."""

    param: str | None = None
    geometry: str = "auto"
    method: str = "auto"
    thru: float | None = None
    delay_s: float | None = None
    band_hz: tuple[float, float] | None = None
    lossy_coupling: bool = False


@dataclass(frozen=True, eq=False)
class Estimate:
    """One resonance. `scale` times the model is the trace; `used_hz` are the points fitted."""

    trace: Trace
    geometry: str
    method: str
    figures: Figures
    flags: list[str]
    model: Model
    scale: float
    used_hz: Floats


def estimate(network: Network, options: Options, *, every: bool) -> list[Estimate]:
    """The most prominent resonance or, with `every`, all of them by frequency."""
    with np.errstate(all="ignore"):  # a wild trial may overflow; it then loses to a tame one
        trace, prepared, solutions = _choose(network, options, every)
        geometry = _geometry(trace, solutions[0].model, options)
        reflections = _reflections(network, trace, options) if geometry == "transmission" else []
        found = [
            _describe(trace, prepared, one, geometry, options, reflections) for one in solutions
        ]
    return sorted(found, key=lambda one: one.model.poles[0].f0_hz)


def _choose(
    network: Network, options: Options, every: bool
) -> tuple[Trace, Prepared, list[Solution]]:
    """The first trace with a clear resonance, or else the one with much the clearest."""
    traces = _candidates(network, options)
    best, best_spread = None, np.inf
    for trace in traces:
        prepared = _prepare(trace, options)
        reflection = bool(trace.is_reflection) and options.geometry in ("auto", "reflection")
        solutions = locate(prepared, every=every, reflection=reflection)
        spread = min((q_spread(one, 0) for one in solutions), default=np.inf)
        if spread < best_spread / 3:
            best, best_spread = (trace, prepared, solutions), spread
        if best_spread < _GOOD_ENOUGH:
            break
    if best is None:
        names = ", ".join(trace.parameter or "this trace" for trace in traces[:8])
        raise NoResonanceError(
            f"No resonance in {names}: nothing stands out from noise, cable, ripple or glitches. "
            f"Check the range{'' if options.delay_s is None else ', the delay'} and the parameter; "
            "a narrow line needs more points, a faint one more averaging."
        )
    return best


def _candidates(network: Network, options: Options) -> list[Trace]:
    """Transmissions come first: a two-port resonator's reflection shows only one of its ports."""
    if options.param is not None:
        return [select(network, options.param)]
    traces = measured_traces(network)
    if not traces:
        raise NoResonanceError("No resonance: the sweep holds only filler values, not a trace.")
    reflection = options.geometry == "reflection" or options.lossy_coupling
    traces.sort(key=lambda trace: bool(trace.is_reflection) != reflection)
    if options.geometry in ("transmission", "notch"):
        return [trace for trace in traces if not trace.is_reflection] or traces
    return traces


def _prepare(trace: Trace, options: Options) -> Prepared:
    f_hz, s = trace.f_hz, trace.s
    if options.band_hz is not None:
        inside = (f_hz >= options.band_hz[0]) & (f_hz <= options.band_hz[1])
        if not inside.any():
            raise InputError(
                f"The band holds no point of the sweep, which runs from {f_hz.min():.6g} to "
                f"{f_hz.max():.6g} Hz. Change --band."
            )
        f_hz, s = f_hz[inside], s[inside]
    if trace.magnitude_only and (options.method == "skrf" or options.lossy_coupling):
        asked = "--lossy-coupling" if options.lossy_coupling else "--method skrf"
        raise InputError(f"{asked} needs phase, and this trace has none. Leave the option out.")
    power = trace.magnitude_only or options.method == "lorentzian"
    return prepare(f_hz, s, power=power, delay_s=options.delay_s)


def _reflections(network: Network, trace: Trace, options: Options) -> list[Prepared | None]:
    """The two reflections beside a transmission trace; None for one that cannot be used."""
    if trace.parameter is None or trace.is_reflection or options.method != "auto":
        return []
    traces = {other.parameter: other for other in measured_traces(network)}
    found: list[Prepared | None] = [None, None]
    for n, port in enumerate(sorted(ports_of(trace.parameter))):
        if (other := traces.get(name_of(port, port))) and not other.magnitude_only:
            with suppress(InputError):
                found[n] = _prepare(other, replace(options, delay_s=None))
    return found


def _describe(
    trace: Trace,
    prepared: Prepared,
    solution: Solution,
    geometry: str,
    options: Options,
    reflections: list[Prepared | None],
) -> Estimate:
    method = "lorentzian" if solution.model.power else options.method
    scale = prepared.window.scale / (options.thru or 1.0)
    model, reference, ports = solution.model, None, []
    if method != "lorentzian":
        reference = reference_fit(
            solution, geometry, scale, lossy=options.lossy_coupling, thin=method == "auto"
        )
        solution = _refined(solution, reference)
        model, ports = solution.model, port_shares(solution, reflections)
    circle = _circle(solution, geometry, scale, options.lossy_coupling).with_ports(ports)
    if method == "skrf":
        if reference is None:
            raise NoResonanceError("scikit-rf cannot fit this resonance. Use --method auto.")
        circle = circle.replaced(reference.pole.f0_hz, abs(reference.pole.q), reference.share)
        poles = (reference.pole, *model.poles[1:])
        model = project(solution.window, replace(model, poles=poles)).model
    if bend := bend_of(solution):
        circle = circle.doubted(bend.q_t)

    both_ports = bool(ports) and all(ports)
    named = trace.parameter is not None or options.geometry != "auto" or options.lossy_coupling
    doubts = line_doubts(solution, prepared) | circle_doubts(solution.model, circle, geometry)
    doubts |= {
        "thru_assumed": geometry == "transmission" and options.thru is None and not both_ports,
        "geometry_inferred": not named,
        "coupling_ambiguous": method == "lorentzian" and geometry == "reflection",
        "skrf_disagrees": method != "lorentzian" and not _agrees(solution, reference),
        "tilt_ignored": method == "skrf" and geometry == "notch" and tilt_matters(solution.model),
    }

    figures = circle.figures()
    if reference is not None:
        figures |= {"q_t_skrf": abs(reference.pole.q), "q_0_skrf": reference.q_0}
    if options.delay_s is not None and method != "lorentzian":
        figures |= {"delay_s": options.delay_s, "delay_s_sigma": None}
    if doubts["coupling_ambiguous"]:
        figures |= overcoupled(solution)
    if doubts["q0_unphysical"]:
        figures = {k: v for k, v in figures.items() if not k.startswith(("q_0", "coupling"))}
    flags = [name for name in ADVICE if doubts.get(name)]
    used_hz = solution.window.f_hz
    return Estimate(trace, geometry, method, figures, flags, model, prepared.window.scale, used_hz)


def _geometry(trace: Trace, model: Model, options: Options) -> str:
    if options.geometry != "auto":
        return options.geometry
    if options.lossy_coupling:
        return "reflection"
    return coupling.infer_geometry(model, trace.is_reflection)


def _circle(solution: Solution, geometry: str, scale: float, lossy: bool) -> Circle:
    if solution.model.power:
        return magnitude_circle(solution, geometry, scale)
    if geometry == "transmission":
        return transmission_circle(solution, scale)
    if geometry == "notch":
        return circle_of(solution, coupling.notch_share)
    if lossy:
        return reflection_circle(solution, partial(coupling.lossy_reflection_share, scale=scale))
    return reflection_circle(solution, coupling.reflection_share)


def _refined(solution: Solution, reference: Reference | None) -> Solution:
    """Least squares on all points from scikit-rf's result, unless the search's own is better.

    A start within a hundredth of a linewidth can only lead to the minimum that is already known.
    """
    if reference is None or reference.pole.distance(solution.model.poles[0]) < 0.01:
        return solution
    poles = (reference.pole, *solution.model.poles[1:])
    refined = solve(solution.window, replace(solution.model, poles=poles), 4)
    same = refined.model.poles[0].distance(solution.model.poles[0]) < 0.2
    return refined if same and refined.rss < solution.rss else solution


def _agrees(solution: Solution, reference: Reference | None) -> bool:
    if reference is None:
        return False
    gap = abs(reference.pole.q / solution.model.poles[0].q - 1)
    return gap < max(0.02, 4 * q_spread(solution, 0))
