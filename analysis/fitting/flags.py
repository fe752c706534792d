"""Reasons to doubt a fit: a short name for each, what to do about it, and the tests for them."""

from types import MappingProxyType

import numpy as np

from .coupling import depth, tilt
from .distortion import is_bent
from .figures import Circle
from .model import Model
from .prepare import Prepared
from .residuals import is_poor, q_spread
from .solver import Solution

ADVICE = MappingProxyType(
    {
        "poor_fit": "The trace departs from a resonance by more than its noise, so the figures "
        "depend on the model. Look at the plot, calibrate, or narrow the band.",
        "distorted": "The line is bent, as when a resonator is over-driven, drifts or is swept too "
        "fast. Lower the power or slow the sweep, and see whether Qt changes.",
        "few_points": "Fewer than five points lie within the half-power band. Narrow the span or "
        "sweep more points.",
        "narrow_span": "The sweep ends within a linewidth of the resonance, so the background and "
        "delay are poorly known. Sweep about eight linewidths, centred on it.",
        "noisy": "Noise leaves Qt uncertain by more than 10 %. Lower the IF bandwidth or average.",
        "overlapping": "Another resonance lies within two linewidths and was fitted jointly. Qt is "
        "that of this mode; if the two are coupled, do not rely on Q0 and Qext.",
        "asymmetric": "The circle is tilted by more than 0.5 rad, by mismatch or leakage, so Q0 "
        "depends on the convention. Improve the match or the isolation round the resonator.",
        "q0_ill_conditioned": "Nearly all the loss is through the coupling, so Q0 is a small "
        "difference of large numbers. Couple more weakly to measure it.",
        "q0_unphysical": "No passive resonator of this geometry gives this circle, so there is no "
        "Q0. Check --geometry (reflection through a circulator), --thru and the calibration.",
        "thru_assumed": "Q0 and Qext take a thru to read |S21| = 1. Calibrate, or give its level "
        "with --thru.",
        "geometry_inferred": "The file does not name its S-parameter, so the geometry was inferred "
        "from the shape, and Q0 depends on it. Give --geometry.",
        "coupling_ambiguous": "Magnitude alone cannot tell under- from over-coupling, so both Q0 "
        "are given. Fit the phase too to decide.",
        "phase_reversed": "The phase runs backwards, as with exp(-jwt) or swapped I and Q. The fit "
        "allows for it; correct the file before you match or de-embed with it.",
        "points_dropped": "Points far off the curve were left out. Look at the plot, and check for "
        "interference or a band switch in the instrument.",
        "skrf_disagrees": "scikit-rf's Qt differs from the refined one, or its fit failed. Look at "
        "the plot before you rely on either.",
        "tilt_ignored": "scikit-rf's notch Q0 leaves out the tilt of the circle, which matters "
        "here. Use --method auto for the corrected value.",
        "uncorrected": "The sweep says that error correction was off. Mismatch at the ports loads "
        "the resonator, by more than the error bars show. Calibrate.",
    }
)


def line_doubts(solution: Solution, prepared: Prepared) -> dict[str, bool]:
    """The flags that follow from the line and its residual alone, whatever the geometry."""
    pole, *others = solution.model.poles
    whole, used = prepared.window.f_hz, solution.window.f_hz
    available = np.searchsorted(whole, used[-1], "right") - np.searchsorted(whole, used[0])
    junk = (prepared.junk_hz >= used[0]) & (prepared.junk_hz <= used[-1])
    return {
        "poor_fit": is_poor(solution),
        "distorted": is_bent(solution),
        "few_points": bool((np.abs(pole.detuning(used)) <= 1).sum() < 5),
        "narrow_span": min(pole.f0_hz - whole[0], whole[-1] - pole.f0_hz) < 0.9 * pole.width_hz,
        "noisy": q_spread(solution, 0) > 0.1,
        "overlapping": any(pole.distance(other) < 2 for other in others),
        "phase_reversed": pole.q < 0 and not solution.model.power,
        "points_dropped": bool(available > len(used) or junk.any()),
    }


def circle_doubts(model: Model, circle: Circle, geometry: str) -> dict[str, bool]:
    """The flags that follow from the size and the place of the circle."""
    value, share = depth(model), circle.share
    is_dip = geometry != "transmission"
    physical = 0 < share < 1 and (value.real > 0 or not is_dip)
    least_loss = max(0.04, 10 * circle.share_sigma if share > 0.5 else 0)
    return {
        "q0_unphysical": not physical,
        "q0_ill_conditioned": physical and 1 - share < least_loss,
        "asymmetric": abs(tilt(model)) > 0.5 if is_dip else abs(value) < 2 and not model.power,
    }


def tilt_matters(model: Model) -> bool:
    """Whether a notch's Q0 moves by 1 % if the tilt is left out."""
    value = depth(model)
    return abs(value) - value.real > 0.01 * abs(1 - value.real)
