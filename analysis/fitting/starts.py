"""Where a fit should start: matched filters for resonances of every width, and for echoes."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.typing import NDArray

from ..arrays import Complexes, Floats
from .model import Model, Pole, phasor
from .prepare import evenly
from .solver import Solution, Window

_BLOCK = 24  # points that a template covers
_BINS = 40  # points that a window is averaged down to, for a coarse search
_CHUNK = 2048  # blocks scored at once, which bounds the memory
_OVER_NOISE = 15.0  # a template's energy passes this in noise once in e^15


@dataclass(frozen=True)
class Lead:
    """A place that looks like a resonance.

    `clarity` is the energy it explains over what it leaves, and `contrast` is that energy over what
    is usual at its scale in the rest of the trace.
    """

    pole: Pole
    diameter: float
    energy: float
    clarity: float
    contrast: float


def scan(f_hz: Floats, values: Complexes) -> list[Lead]:
    """Leads at every scale in a trace without its cable, the most energetic first.

    The trace is halved again and again. At each scale, short blocks lose their best parabola and
    are compared with Lorentzians about one point wide. The cost is linear in the points.
    """
    leads = _scan_levels(f_hz, values)
    gaps = np.diff(f_hz)
    if gaps.max() > 3 * gaps.mean():  # then a line need not look like one from point to point
        leads += _scan_levels(*evenly(f_hz, values))
    return _strongest(leads)


def _scan_levels(f_hz: Floats, values: Complexes) -> list[Lead]:
    leads: list[Lead] = []
    floor = 1e-13 * float(np.abs(values).max()) ** 2
    size = 1
    while len(values) >= _BLOCK // 2:
        leads += _scan_level(f_hz, values, size, floor)
        even = len(values) // 2 * 2
        f_hz = (f_hz[:even:2] + f_hz[1:even:2]) / 2
        values = (values[:even:2] + values[1:even:2]) / 2
        size *= 2
    return leads


def _scan_level(f_hz: Floats, values: Complexes, size: int, floor: float) -> list[Lead]:
    length = min(_BLOCK, len(values))
    flatten, bank, places, widths, norms = _templates(length)
    last = len(values) - length
    starts = np.append(np.arange(0, last, length // 2), last)
    blocks = values[starts[:, None] + np.arange(length)] @ flatten
    totals = (blocks.real**2 + blocks.imag**2).sum(1)
    bends = np.abs(values[2:] - 2 * values[1:-1] + values[:-2]) ** 2
    noise = max(float(np.partition(bends, len(bends) // 2)[len(bends) // 2]) / 6 / np.log(2), floor)
    active = np.flatnonzero(totals > (_OVER_NOISE + length / 2) * noise)
    usual = np.sort(totals)[len(totals) // 2] if len(totals) > 4 else noise
    leads = []
    for first in range(0, len(active), _CHUNK):
        rows = active[first : first + _CHUNK]
        scores = np.abs(blocks[rows] @ bank) ** 2
        best, energies = scores.argmax(1), scores.max(1)
        clarities = energies / (totals[rows] - energies + noise)
        # The next block has a better view of whatever is near the end of this one.
        inner = (places[best] > 3) | (starts[rows] == 0)
        inner &= (places[best] < length - 4) | (starts[rows] == last)
        for n in np.flatnonzero(inner & (energies > _OVER_NOISE * noise) & (clarities > 0.35)):
            place, width = starts[rows[n]] + places[best[n]], widths[best[n]]
            low = min(int(place), len(f_hz) - 2)
            step = f_hz[low + 1] - f_hz[low]
            f0_hz = float(f_hz[low] + (place - low) * step)
            pole = Pole(f0_hz, float(f0_hz / (width * step)))
            diameter = float(np.sqrt(energies[n]) / norms[best[n]])
            energy = float(energies[n])
            contrast = energy / max(usual, noise)
            leads.append(Lead(pole, diameter, energy * size, float(clarities[n]), contrast))
    return leads


@cache
def _templates(length: int) -> tuple[Complexes, Complexes, Floats, Floats, Floats]:
    """The projection that removes a parabola; unit templates; their places, widths and norms."""
    x = np.arange(length, dtype=float)
    smooth = np.linalg.qr(np.vander(x - x.mean(), 3))[0]
    flatten = (np.eye(length) - smooth @ smooth.T).astype(complex)
    grid = [
        (place, sign * width)
        for width, stride in ((1.4, 0.5), (3.2, 1.0))
        for place in np.arange(0, length - 0.9, stride)
        for sign in (1, -1)
    ]
    places, widths = np.array(grid).T
    bank = flatten @ (1 / (1 + 2j * (x[:, None] - places) / widths))
    norms = np.linalg.norm(bank, axis=0)
    return flatten, (bank / norms).conj(), places, widths, norms


def _strongest(leads: list[Lead]) -> list[Lead]:
    """Drop the leads that are a stronger one seen at another scale."""
    leads = sorted(leads, key=lambda lead: -lead.energy)
    f0_hz = np.array([lead.pole.f0_hz for lead in leads])
    widths = np.array([lead.pole.width_hz for lead in leads])
    clear = np.array([lead.clarity > 2 for lead in leads])
    alive = np.ones(len(leads), bool)
    kept = []
    for n, lead in enumerate(leads):
        if alive[n]:
            kept.append(lead)
            apart = np.abs(f0_hz - f0_hz[n]) > np.maximum(widths, 1.5 * widths[n])
            alive &= apart | (clear & (widths < widths[n] / 8))
    return kept


def binned(f_hz: Floats, values: Complexes, firsts: NDArray[np.intp]) -> tuple[Floats, Complexes]:
    """The means of the runs of points that begin at `firsts`."""
    counts = np.diff(firsts, append=len(f_hz))
    sums = np.add.reduceat(values, firsts)
    sums /= counts
    return np.add.reduceat(f_hz, firsts) / counts, sums


def extremum(window: Window) -> tuple[Pole, float] | None:
    """The deepest dip or highest peak of the binned magnitude, if inside; and its range."""
    values = window.magnitudes().values if window.power else np.abs(window.values) + 0j
    f_hz, means = binned(window.f_hz, values, _even_bins(len(window)))
    middle = np.sort(means.real)[len(means) // 2]
    top = int(np.abs(means.real - middle).argmax())
    if top in (0, len(means) - 1):
        return None
    heights = (means.real - middle) / (means.real[top] - middle)
    low = np.flatnonzero(heights < 0.3)
    first, last = low[low < top].max(initial=0), low[low > top].min(initial=len(means) - 1)
    pole = Pole(float(f_hz[top]), float(f_hz[top] / (f_hz[last] - f_hz[first])))
    return pole, float(np.ptp(means.real))


def _even_bins(points: int) -> NDArray[np.intp]:
    return np.arange(min(_BINS, points)) * points // min(_BINS, points)


@cache
def _grid() -> tuple[Floats, Floats]:
    """Places and widths of trial poles, with the window running from -1 to 1."""
    grid = [
        (place, width)
        for width in 0.1 * 1.7 ** np.arange(7)
        for place in np.linspace(-1, 1, int(4.5 / width) + 3)
    ]
    places, widths = np.array(grid).T
    return places, widths


def single_pole(window: Window, delay_s: float) -> list[Model]:
    """The best of a grid of poles and delays on a flat background, for each sense of rotation.

    The reversed sense is offered only if it comes close, and the usual one likewise.
    """
    blank = window.blank(delay_s)
    firsts = _even_bins(len(window))
    f_hz, values = binned(window.f_hz, window.values * blank.cable(window.f_hz).conj(), firsts)
    u = (f_hz - blank.centre_hz) / blank.half_span_hz
    places, widths = _grid()
    bank = 1 / (1 - 2j * (u - places[:, None]) / widths[:, None])
    bank -= bank.mean(1, keepdims=True)
    bank /= np.linalg.norm(bank, axis=1, keepdims=True)
    angles = np.zeros(1) if window.delay_is_known else np.linspace(-4.5, 4.5, 31)
    turned = values[:, None] * np.exp(1j * u[:, None] * angles)
    turned -= turned.mean(0)
    totals = (np.abs(turned) ** 2).sum(0)
    found = []
    for sign in (1,) if window.power else (1, -1):
        left = totals - np.abs(bank @ (turned if sign > 0 else turned.conj())) ** 2
        row, column = divmod(int(left.argmin()), len(angles))
        f0_hz = blank.centre_hz + float(places[row]) * blank.half_span_hz
        pole = Pole(f0_hz, sign * f0_hz / (float(widths[row]) * blank.half_span_hz))
        extra_s = float(angles[column]) / (2 * np.pi * blank.half_span_hz)
        found.append((left[row, column], replace(blank, poles=(pole,), delay_s=delay_s + extra_s)))
    least = min(left for left, _ in found)
    return [model for left, model in found if left <= 2.5 * abs(least)]


def strongest_delay(f_hz: Floats, values: Complexes) -> float:
    """The delay of the strongest single path in these values: the peak of their spectrum."""
    even, values = evenly(f_hz, values)
    size = 1 << (8 * len(f_hz)).bit_length()
    spectrum = np.abs(np.fft.ifft(values, size))
    return float(np.fft.fftfreq(size, even[1] - even[0])[spectrum.argmax()])


def with_echo(solution: Solution) -> Model:
    """The model with the echo that best explains its residual."""
    model = solution.model
    echo_s = strongest_delay(solution.window.f_hz, solution.residual)
    least = 0.1 / model.half_span_hz  # any closer, and it is the main path again
    return replace(model, echoes_s=(*model.echoes_s, echo_s if abs(echo_s) > least else least))


def with_pole(solution: Solution) -> list[Model]:
    """Models with one more pole: at a lead in the residual, or by splitting the nearest one."""
    model, window = solution.model, solution.window
    sign = 1 if model.poles[0].q > 0 else -1
    leads = scan(window.f_hz, solution.residual)
    if not leads:
        return []
    new = Pole(leads[0].pole.f0_hz, sign * abs(leads[0].pole.q))
    models = [replace(model, poles=(*model.poles, new))]
    index = min(range(len(model.poles)), key=lambda n: model.poles[n].distance(new))
    old = model.poles[index]
    if abs(old.f0_hz - new.f0_hz) < 1.5 * old.width_hz and abs(old.q) > 1:
        low, high = (Pole(old.f0_hz + x * old.width_hz, 1.6 * old.q) for x in (-0.3, 0.3))
        poles = (*model.poles[:index], low, *model.poles[index + 1 :], high)
        models.append(replace(model, poles=poles))
    return models


def without_cable(window: Window, delay_s: float) -> Complexes:
    """The values to scan: with the cable out, or as a magnitude, whose noise is even."""
    if window.power:
        return window.magnitudes().values
    return window.values * phasor(window.f_hz - window.f_hz[0], -delay_s)
