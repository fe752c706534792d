"""The picture of a fit: magnitude, phase, Q circle and residuals."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from resobench.analysis.arrays import Complexes, Floats
from resobench.fits import Resonance
from resobench.plots.figures import ACCENT, FAINT, MEASURED, MODEL, label, new_figure
from resobench.units import show, show_with_error

_MOST_ROWS = 8
_MOST_SWEEPS = 4
_UNITS = ((1e9, "GHz"), (1e6, "MHz"), (1e3, "kHz"), (1.0, "Hz"))


def draw_fits(resonances: Sequence[Resonance]) -> Figure:
    """Four panels for one resonance. For several, each whole sweep and then a row for each."""
    if len(resonances) == 1:
        figure = new_figure(10, 7)
        _draw_one(list(figure.subplots(2, 2).flat), resonances[0])
        figure.suptitle(_title(resonances[0], "\n"), fontsize=11)
        return figure
    sweeps: dict[int, list[Resonance]] = {}
    for one in resonances:
        sweeps.setdefault(id(one._trace), []).append(one)
    wide = [group for group in sweeps.values() if len(group) > 1][:_MOST_SWEEPS]
    shown = resonances[:_MOST_ROWS]
    figure = new_figure(14, 3 * (len(wide) + len(shown)))
    rows = figure.subfigures(len(wide) + len(shown), 1, squeeze=False)[:, 0]
    for row, group in zip(rows, wide, strict=False):
        _draw_sweep(row.subplots(), group)
    for row, one in zip(rows[len(wide) :], shown, strict=True):
        _draw_one(list(row.subplots(1, 4)), one)
        row.suptitle(_title(one, ":  "), fontsize=10)
    if len(shown) < len(resonances):
        figure.supxlabel(
            f"The first {len(shown)} of {len(resonances)} resonances are shown in detail. "
            "Use --band, or fewer files, for the others."
        )
    return figure


def _title(one: Resonance, separator: str) -> str:
    name = " ".join(filter(None, (one.source, one.parameter, one.geometry)))
    figures = [
        f"f0 {show_with_error(one.f0_hz, one.f0_hz_sigma, 'Hz')}",
        f"Qt {show_with_error(one.q_t, one.q_t_sigma)}",
        f"Q0 {show_with_error(one.q_0, one.q_0_sigma)}"
        + (f" or {show(one.q_0_overcoupled)}" if one.q_0_overcoupled else ""),
        f"Qext {show_with_error(one.q_ext, one.q_ext_sigma)}",
    ]
    flags = f"\nflags: {', '.join(one.flags)}" if one.flags else ""
    return label(name) + separator + "    ".join(figures) + flags


def _unit(size_hz: float) -> tuple[float, str]:
    return next((unit for unit in _UNITS if size_hz >= 2 * unit[0]), _UNITS[-1])


def _db(s: Complexes) -> Floats:
    return 20 * np.log10(np.maximum(np.abs(s), 1e-15))


def _curve_hz(one: Resonance, low: float, high: float) -> Floats:
    """Frequencies that draw both the circle and the tails smoothly."""
    round_hz = one.f0_hz + one.bandwidth_hz / 2 * np.tan(np.linspace(-1.5, 1.5, 301))
    return np.unique(np.clip(np.concatenate([np.linspace(low, high, 400), round_hz]), low, high))


def _draw_sweep(axes: Axes, group: Sequence[Resonance]) -> None:
    trace = group[0]._trace
    per, unit = _unit(float(trace.f_hz.max()))
    axes.plot(trace.f_hz / per, _db(trace.s), color=MEASURED, linewidth=0.8)
    for one in group:
        low, high = one.window_hz
        reach = 3 * one.bandwidth_hz
        f_hz = _curve_hz(one, max(low, one.f0_hz - reach), min(high, one.f0_hz + reach))
        axes.plot(f_hz / per, _db(one.model(f_hz)), color=MODEL, linewidth=1)
        axes.axvline(one.f0_hz / per, color=FAINT, linewidth=0.7, zorder=0)
    axes.set(xlabel=f"Frequency ({unit})", ylabel="Magnitude (dB)")
    axes.set_title(label(f"{group[0].source or 'Sweep'}: {len(group)} resonances"), fontsize=11)


def _draw_one(panels: Sequence[Axes], one: Resonance) -> None:
    magnitude, phase, circle, residuals = panels
    low, high = one.window_hz
    trace = one._trace
    inside = (trace.f_hz >= low) & (trace.f_hz <= high) & np.isfinite(trace.s)
    f_hz, s = trace.f_hz[inside], trace.s[inside]
    used = np.isin(f_hz, one._estimate.used_hz)
    left_out_hz, f_hz, s = f_hz[~used], f_hz[used], s[used]
    curve_hz = _curve_hz(one, low, high)
    per, unit = _unit((high - low) / 2)
    x, curve_x = (f_hz - one.f0_hz) / per, (curve_hz - one.f0_hz) / per
    dots: dict[str, Any] = {
        "color": MEASURED,
        "marker": ".",
        "linestyle": "",
        "markersize": 3 if len(x) > 150 else 6,
    }

    magnitude.plot(x, _db(s), label="measured", **dots)
    magnitude.plot(curve_x, _db(one.model(curve_hz)), color=MODEL, linewidth=1.2, label="fit")
    half = one.bandwidth_hz / 2 / per
    band = f"half power: {show(one.bandwidth_hz, 'Hz')}"
    magnitude.axvspan(-half, half, color=ACCENT, alpha=0.13, linewidth=0, label=band)
    for n, place in enumerate((left_out_hz[:50] - one.f0_hz) / per):
        magnitude.axvline(place, color=FAINT, zorder=0, label=None if n else "left out")
    magnitude.set_ylabel("Magnitude (dB)")
    magnitude.legend(
        fontsize=7, loc="lower center" if one.geometry == "transmission" else "lower left"
    )

    if one.delay_s is None:
        residuals.plot(x, np.abs(s) - np.abs(one.model(f_hz)), **dots)
        for axes, name in ((phase, "phase"), (circle, "Q circle")):
            axes.text(
                0.5, 0.5, f"No {name}: the fit is of magnitude alone", ha="center", fontsize=9
            )
            axes.set_axis_off()
    else:
        points, fitted = _unwound(one, f_hz, s), _unwound(one, f_hz, one.model(f_hz))
        curve = _unwound(one, curve_hz, one.model(curve_hz))
        angles = np.unwrap(np.angle(curve))
        angles -= 2 * np.pi * np.round(angles.mean() / (2 * np.pi))
        near = np.interp(f_hz, curve_hz, angles) + np.angle(points * fitted.conj())
        phase.plot(x, np.degrees(near), **dots)
        phase.plot(curve_x, np.degrees(angles), color=MODEL, linewidth=1.2)
        phase.set_ylabel(f"Phase less {show(one.delay_s, 's', 3)} (degrees)")
        tuned = one.model([one.f0_hz])
        circle.plot(points.real, points.imag, **dots)
        circle.plot(curve.real, curve.imag, color=MODEL, linewidth=1.2)
        circle.plot(tuned.real, tuned.imag, "o", color=ACCENT, label="f0")
        circle.set(xlabel="Real", ylabel="Imaginary")
        circle.set_aspect("equal", adjustable="datalim")
        circle.legend(fontsize=7, loc="center")
        left = points - fitted
        residuals.plot(x, left.real, label="real", **dots)
        residuals.plot(x, left.imag, label="imaginary", **(dots | {"color": ACCENT}))
        residuals.legend(fontsize=7, loc="upper right")
    residuals.axhline(0, color=MODEL, linewidth=0.8)
    residuals.set_ylabel("Residual")
    for axes in (magnitude, phase, residuals):
        axes.set_xlabel(f"f - f0 ({unit})")
    for axes in panels:
        axes.xaxis.set_major_locator(MaxNLocator(5))
        axes.grid(color=FAINT, linewidth=0.4)


def _unwound(one: Resonance, f_hz: Floats, s: Complexes) -> Complexes:
    """The values without the cable's turning, and unchanged at f0."""
    delay_s = (one.delay_s or 0.0) * (-1 if "phase_reversed" in one.flags else 1)
    return s * np.exp(2j * np.pi * (f_hz - one.f0_hz) * delay_s)
