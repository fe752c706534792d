"""`extract.line` and `extract.ring`."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self, Unpack, cast

import numpy as np
from skrf import Network

from resobench.analysis.arrays import Floats
from resobench.analysis.matching.lines import DB_PER_NEPER, LIGHT_M_PER_S
from resobench.analysis.resonators.extension import TwoLengths
from resobench.analysis.resonators.lines import RING, Ends, damping_shift, effective_permittivity
from resobench.analysis.resonators.media import Section, substrate
from resobench.analysis.resonators.numbering import number_modes
from resobench.analysis.resonators.uncertainty import propagate
from resobench.errors import InputError, NoResonanceError, warn
from resobench.fits import Resonance, fit_all
from resobench.resonators.design_media import (
    SectionOptions,
    cross_section,
    ends_named,
    fringing,
    warn_of_limits,
)
from resobench.resonators.extract_fits import Extracted, FitOptions, flags_of, known, with_sigmas
from resobench.resonators.records import column, positive, whole
from resobench.results import Results
from resobench.units import Quantity, parse, show

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SURE_MODE = 12
"""Up to this first mode, the count survives a group delay 4 % above the phase delay."""
_SLOWEST_AIR = 0.98
"""The lowest eps_eff that an air line of slightly wrong length would give."""


class _Options(SectionOptions, FitOptions, total=False):
    pass


@dataclass(frozen=True, kw_only=True)
class LineFigures(Extracted):
    """What one resonance tells of a line. A ring's `length_m` is its circumference.

    `permittivity` and `loss_tangent` are the substrate's, and need the cross-section.
    `extension_m` is that of each end, as given or as found from two lengths.
    """

    length_m: float = column("length", "m", 6)
    mode: int = column("mode")
    f0_hz: float = column("f0", "Hz", 7)
    f0_hz_sigma: float | None
    q_0: float | None = column("Q0")
    q_0_sigma: float | None
    eps_eff: float = column("eps_eff")
    eps_eff_sigma: float | None
    velocity_factor: float = column("vf")
    velocity_factor_sigma: float | None
    attenuation_db_per_m: float | None = column("dB/m")
    attenuation_db_per_m_sigma: float | None
    permittivity: float | None = column("permittivity")
    permittivity_sigma: float | None
    loss_tangent: float | None = column("loss tangent")
    loss_tangent_sigma: float | None
    extension_m: float | None = column("extension", "m", 4)
    extension_m_sigma: float | None

    @classmethod
    def _figure(cls, results: Sequence[Self]) -> Figure:
        from resobench.plots.resonators import against_frequency

        labels = {
            "eps_eff": "eps_eff",
            "attenuation_db_per_m": "attenuation (dB/m)",
            "permittivity": "substrate permittivity",
            "loss_tangent": "loss tangent",
        }
        return against_frequency(results, labels)


@dataclass(frozen=True)
class _Sample:
    """One measured line, with the resonances that are its modes."""

    length_m: float
    fits: list[Resonance]
    modes: list[int]
    doubts: dict[str, bool]


def line(
    sweep: Network | Sequence[Network],
    *,
    length: Quantity | Sequence[Quantity],
    ends: str = "open",
    mode: int | Sequence[int] | None = None,
    extension: Quantity | None = None,
    length_sigma: Quantity | None = None,
    **options: Unpack[_Options],
) -> Results[LineFigures]:
    """Permittivity, wave speed and attenuation at each resonance of a line.

    `ends` is "open" or "short" for both, or "short-open". Modes are counted from their spacing,
    unless `mode` gives that of the lowest resonance. `extension` is how much longer each end
    looks. Two sweeps with two lengths of the same line give it, and are corrected for it.
    `length_sigma` adds the uncertainty of each length to the error bars.

    The cross-section keywords of `design.line` add the substrate's permittivity and loss tangent.
    The keywords of `fit_all` steer the fit.
    """
    kind = ends_named(ends)
    sweeps = [sweep] if isinstance(sweep, Network) else _several(sweep)
    lengths = [positive(one, "m", "--length") for one in _several(length)]
    firsts = [None] * len(sweeps) if mode is None else _several(mode)
    extension_m = parse(extension, "m", "--extension")
    if len(sweeps) not in (1, 2) or not len(sweeps) == len(lengths) == len(firsts):
        raise InputError("Give one sweep or two, with a --length (and any --mode) for each.")
    if len(sweeps) == 2 and extension_m is not None:
        raise InputError("Two lengths give the extension. Leave --extension out.")
    if len(sweeps) == 2 and max(lengths) < 1.05 * min(lengths):
        raise InputError("The extension needs two lengths that differ, best by a factor of two.")
    if min(lengths) + kind.extended * (extension_m or 0.0) <= 0:
        raise InputError(f"An extension of {show(extension_m, 'm')} leaves no length of line.")
    sigma_m = positive(length_sigma, "m", "--length-sigma", zero=True) or 0.0
    section, fit = _parted(options)
    samples = [_sample(*one, kind, fit) for one in zip(sweeps, lengths, firsts, strict=True)]
    return _figures(samples, kind, extension_m, sigma_m, section)


def ring(
    sweep: Network,
    *,
    radius: Quantity,
    mode: int | None = None,
    radius_sigma: Quantity | None = None,
    **options: Unpack[_Options],
) -> Results[LineFigures]:
    """The figures of `line` at each resonance of a ring of that mean `radius`."""
    around_m = 2 * math.pi * positive(radius, "m", "--radius")
    sigma_m = 2 * math.pi * (positive(radius_sigma, "m", "--radius-sigma", zero=True) or 0.0)
    section, fit = _parted(options)
    return _figures([_sample(sweep, around_m, mode, RING, fit)], RING, None, sigma_m, section)


def _several(value: object) -> list[Any]:
    return list(value) if isinstance(value, list | tuple | np.ndarray) else [value]


def _parted(options: _Options) -> tuple[Section | None, dict[str, Any]]:
    fit = {key: value for key, value in options.items() if key in FitOptions.__optional_keys__}
    rest = {key: value for key, value in options.items() if key not in fit}
    return cross_section(cast("SectionOptions", rest)), fit


def _sample(
    sweep: Network, length_m: float, first: int | None, ends: Ends, fit: dict[str, Any]
) -> _Sample:
    first = None if first is None else whole(first, "--mode", 1, 1_000_000)
    try:
        found = fit_all(sweep, **fit)
    except NoResonanceError as error:
        raise NoResonanceError(f"{_name(sweep)}: {error}") from None
    f_hz = [one.f0_hz for one in found]
    modes = number_modes(f_hz, offset=ends.offset, first=first)
    assumed = not any(modes)
    if assumed:
        in_air = f_hz[0] * length_m / (LIGHT_M_PER_S * ends.wavelengths)
        lowest = max(math.ceil(in_air * math.sqrt(_SLOWEST_AIR) + ends.offset), 1)
        modes = number_modes(f_hz, offset=ends.offset, first=lowest)
    strays = [show(f, "Hz", 6) for f, mode in zip(f_hz, modes, strict=True) if mode is None]
    if strays:
        warn(
            f"{_name(sweep)}: left out, as not among the evenly spaced modes: {', '.join(strays)}."
        )
    fits = [one for one, mode in zip(found, modes, strict=True) if mode]
    kept = [mode for mode in modes if mode]
    counted = first is None and not assumed
    doubts = {
        "mode_assumed": assumed,
        "mode_uncertain": counted and kept[0] > min(_SURE_MODE, 3 * len(set(kept))),
        "odd_modes_only": counted and ends.extended == 2 and all(mode % 2 for mode in kept),
    }
    return _Sample(length_m, fits, kept, doubts)


def _name(sweep: Network) -> str:
    return str((sweep.params or {}).get("source") or sweep.name or "The sweep")


def _figures(
    samples: list[_Sample],
    ends: Ends,
    extension_m: float | None,
    length_sigma_m: float,
    section: Section | None,
) -> Results[LineFigures]:
    fits = [one for sample in samples for one in sample.fits]
    owner = np.array([n for n, sample in enumerate(samples) for _ in sample.fits])
    modes = [mode for sample in samples for mode in sample.modes]
    phase = np.array([ends.phase(mode) for mode in modes])
    count, paired = len(fits), len(samples) == 2
    inputs = np.array([*(one.f0_hz for one in fits), *(s.length_m for s in samples), 0.0])
    ends_from = TwoLengths(inputs[:count], phase, owner) if paired else None

    def permittivities(x: Floats) -> Floats:
        """Each eps_eff and then the extension, from frequencies and lengths."""
        f_hz, lengths_m, scatter_m = x[:count], x[count:-1], x[-1]
        added_m = ends.extended * (extension_m or 0.0)
        if ends_from:
            added_m = ends_from.added_lengths(f_hz, lengths_m).mean() + scatter_m
        beta = phase / (lengths_m[owner] + added_m)
        return np.array([*map(effective_permittivity, f_hz, beta), added_m / (ends.extended or 1)])

    sigmas = [math.hypot(one.f0_hz_sigma, damping_shift(one.f0_hz, one.q_t)) for one in fits]
    sigmas += [length_sigma_m] * len(samples)
    scatter_m = ends_from.scatter(inputs[count:-1], sigmas[:count]) if ends_from else 0.0
    values, errors = propagate(permittivities, inputs.tolist(), [*sigmas, scatter_m])
    if paired and not abs(values[-1]) * ends.extended < min(s.length_m for s in samples) / 2:
        raise InputError(
            f"The two sweeps agree only if each end adds {show(values[-1], 'm')}. Check the order "
            "of the lengths, the modes, and that both are the same line."
        )
    rows: Results[LineFigures] = Results()
    for one, n, mode, eps_eff, sigma in zip(fits, owner, modes, values, errors, strict=False):
        figures = _material(one, eps_eff, sigma, section)
        medium = section(figures["permittivity"], 0.0) if section else None
        if medium and one in (fits[0], fits[-1]):
            warn_of_limits(medium, one.f0_hz, one.f0_hz)
        bare = medium and not paired and extension_m is None and fringing(medium, ends, one.f0_hz)
        rows.append(
            LineFigures(
                source=one.source,
                length_m=samples[n].length_m,
                mode=mode,
                f0_hz=one.f0_hz,
                f0_hz_sigma=one.f0_hz_sigma,
                q_0=one.q_0,
                q_0_sigma=one.q_0_sigma,
                extension_m=values[-1] if paired else extension_m,
                extension_m_sigma=errors[-1] if paired else None,
                flags=flags_of(
                    [one],
                    **samples[n].doubts,
                    split_mode=samples[n].modes.count(mode) > 1,
                    faster_than_light=eps_eff < _SLOWEST_AIR,
                    fitted_in_reflection=one.geometry == "reflection",
                    extension_ignored=bare,
                    dispersion_ignored=ends_from and not ends_from.overlap,
                    loss_below_model=section and one.q_0 and math.isnan(figures["loss_tangent"]),
                ),
                _fits=(one,),
                **figures,
            )
        )
    return rows


def _material(
    one: Resonance, eps_eff: float, eps_eff_sigma: float, section: Section | None
) -> dict[str, Any]:
    def figures(x: Floats) -> list[float]:
        eps, q_0 = x
        beta = 2 * math.pi * one.f0_hz * math.sqrt(eps) / LIGHT_M_PER_S
        gamma = complex(beta / (2 * q_0), beta)
        board = substrate(section, one.f0_hz, gamma) if section else (math.nan, math.nan)
        return [eps, eps**-0.5, gamma.real * DB_PER_NEPER, *board]

    values, sigmas = propagate(
        figures, [eps_eff, known(one.q_0)], [eps_eff_sigma, known(one.q_0_sigma)]
    )
    if values[-1] < 0:
        values[-1] = sigmas[-1] = math.nan
    keys = ("eps_eff", "velocity_factor", "attenuation_db_per_m", "permittivity", "loss_tangent")
    return with_sigmas(keys, values, sigmas)
