"""The whole job on a network: choose the trace, find its resonances, and describe each."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Floats
from ..errors import InputError, NoResonanceError
from ..traces import Trace, measured_traces, name_of, ports_of, select
from . import coupling
from .distortion import bend_of
from .figures import Circle, Figures, circle_of, magnitude_circle, overcoupled, transmission_circle
from .flags import ADVICE, line_flags
from .locate import locate
from .model import Model
from .ports import port_shares
from .prepare import Prepared, prepare
from .reference import Reference, reference_fit
from .residuals import q_spread, scatter
from .solver import Solution, project, solve

if TYPE_CHECKING:
    from skrf import Network

METHODS = ("auto", "skrf", "lorentzian")
_GOOD_ENOUGH = 0.02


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
        reflections = _Reflections(network, trace, options)
        geometry = _geometry(trace, solutions[0].model, options)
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
        solutions = locate(prepared, every=every)
        if trace.is_reflection and options.geometry in ("auto", "reflection"):
            solutions = [one for one in solutions if _could_be_reflection(one)]
        spread = min((q_spread(one, 0) for one in solutions), default=np.inf)
        if spread < best_spread / 3:
            best, best_spread = (trace, prepared, solutions), spread
        if best_spread < _GOOD_ENOUGH:
            break
    if best is None:
        names = ", ".join(trace.parameter or "this trace" for trace in traces[:8])
        raise NoResonanceError(
            f"No resonance in {names}: nothing stands out from noise, cable, ripple or glitches. "
            "Check the range and the parameter; a narrow line needs more points, a faint one "
            "more averaging."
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


def _could_be_reflection(solution: Solution) -> bool:
    """A resonator takes power out of a reflection. Anything else must at least fit perfectly."""
    return scatter(solution).is_noise or coupling.infer_geometry(solution.model, False) == "notch"


class _Reflections:
    """The two reflections beside a transmission trace, made ready when first asked for."""

    def __init__(self, network: Network, trace: Trace, options: Options) -> None:
        self._network, self._trace = network, trace
        self._options = replace(options, delay_s=None)
        self._prepared: list[Prepared | None] | None = None

    def get(self) -> list[Prepared | None]:
        if self._prepared is None:
            self._prepared = list(self._each())
        return self._prepared

    def _each(self) -> Iterator[Prepared | None]:
        if self._trace.is_reflection is not False or self._trace.parameter is None:
            return
        traces = {trace.parameter: trace for trace in measured_traces(self._network)}
        for port in sorted(ports_of(self._trace.parameter)):
            trace = traces.get(name_of(port, port))
            try:
                usable = trace is not None and not trace.magnitude_only
                yield _prepare(trace, self._options) if trace and usable else None
            except InputError:
                yield None


def _describe(
    trace: Trace,
    prepared: Prepared,
    solution: Solution,
    geometry: str,
    options: Options,
    reflections: _Reflections,
) -> Estimate:
    method = "lorentzian" if solution.model.power else options.method
    scale = prepared.window.scale / (options.thru or 1.0)
    flags: set[str] = set()
    reference = None
    if method != "lorentzian":
        reference = reference_fit(
            solution, geometry, scale, lossy=options.lossy_coupling, thin=method == "auto"
        )
        solution = _refined(solution, reference)
        if not _agrees(solution, reference):
            flags.add("skrf_disagrees")
    circle = _circle(solution, geometry, scale, options.lossy_coupling)
    needs_thru = geometry == "transmission"
    model = solution.model
    if method == "skrf":
        if reference is None:
            raise NoResonanceError("scikit-rf cannot fit this resonance. Use --method auto.")
        if geometry == "notch" and _tilt_matters(model):
            flags.add("tilt_ignored")
        circle = circle.replaced(reference.pole.f0_hz, abs(reference.pole.q), reference.share)
        poles = (reference.pole, *model.poles[1:])
        model = project(solution.window, replace(model, poles=poles)).model
    elif method == "auto" and geometry == "transmission":
        ports = port_shares(solution, reflections.get())
        if any(ports):
            circle, needs_thru = circle.with_ports(ports), not all(ports)
    if bend := bend_of(solution):
        circle = circle.doubted(bend.q_t)
    figures = circle.figures()
    if reference is not None:
        figures |= {"q_t_skrf": abs(reference.pole.q), "q_0_skrf": reference.q_0}
    if options.delay_s is not None and method != "lorentzian":
        figures |= {"delay_s": options.delay_s, "delay_s_sigma": None}
    if method == "lorentzian" and geometry == "reflection":
        figures |= overcoupled(solution)
        flags.add("coupling_ambiguous")
    if needs_thru and options.thru is None:
        flags.add("thru_assumed")
    if options.geometry == "auto" and trace.parameter is None and not options.lossy_coupling:
        flags.add("geometry_inferred")
    flags |= _trace_flags(prepared, solution) | _circle_flags(solution.model, circle, geometry)
    if "q0_unphysical" in flags:
        figures = {k: v for k, v in figures.items() if not k.startswith(("q_0", "coupling"))}
    ordered = [name for name in ADVICE if name in flags]
    used_hz = solution.window.f_hz
    return Estimate(
        trace, geometry, method, figures, ordered, model, prepared.window.scale, used_hz
    )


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
        return circle_of(solution, partial(coupling.lossy_reflection_share, scale=scale))
    return circle_of(solution, coupling.reflection_share)


def _refined(solution: Solution, reference: Reference | None) -> Solution:
    """Least squares on all points from scikit-rf's result, unless the search's own is better."""
    if reference is None:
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


def _tilt_matters(model: Model) -> bool:
    value = coupling.depth(model)
    return abs(value) - value.real > 0.01 * abs(1 - value.real)


def _trace_flags(prepared: Prepared, solution: Solution) -> set[str]:
    whole, used = prepared.window.f_hz, solution.window.f_hz
    flags = line_flags(solution, (float(whole[0]), float(whole[-1])))
    available = np.searchsorted(whole, used[-1], "right") - np.searchsorted(whole, used[0])
    junk = (prepared.junk_hz >= used[0]) & (prepared.junk_hz <= used[-1])
    if available > len(used) or junk.any():
        flags.add("points_dropped")
    return flags


def _circle_flags(model: Model, circle: Circle, geometry: str) -> set[str]:
    flags = set()
    value = coupling.depth(model)
    is_dip = geometry != "transmission"
    if not 0 < circle.share < 1 or (is_dip and value.real <= 0):
        flags.add("q0_unphysical")
    elif 1 - circle.share < max(0.04, 10 * circle.share_sigma * (circle.share > 0.5)):
        flags.add("q0_ill_conditioned")
    if abs(coupling.tilt(model)) > 0.5 if is_dip else abs(value) < 2 and not model.power:
        flags.add("asymmetric")
    return flags
