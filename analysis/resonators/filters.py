"""One resonator or two between matched ports, and how selective the result is."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ..arrays import Complexes, Floats
from .lumped import detuning, frequency_at, loaded_q

_SKIRT_BANDWIDTHS = 5
_MOST_PEAKS = 5


@dataclass(frozen=True)
class Chain:
    """Like resonators: series circuits in the line (band-pass), or across it (band-stop).

    `q_ext` is that of one of them alone between the ports. `spacing_wl` is the line that joins
    two, in wavelengths at f0, and None for one alone; `line_z` is its impedance over the ports'.
    """

    f0_hz: float
    q_0: float
    q_ext: float
    band_stop: bool = False
    spacing_wl: float | None = None
    line_z: float = 1.0

    @property
    def q_t(self) -> float:
        """Of one resonator alone."""
        return loaded_q(self.q_0, self.q_ext)

    def s(self, f_hz: Floats) -> Complexes:
        """The two-port's S-matrix at each frequency."""
        # The element is z = top / bottom, so that a lossless band-stop stays finite at f0. That is
        # the dual of a band-pass: admittances take the place of impedances, and S11 changes sign.
        loop = np.asarray(self.q_ext * (1 / self.q_0 + 1j * detuning(f_hz, self.f0_hz)), complex)
        top, bottom = (np.full_like(loop, 2), loop) if self.band_stop else (loop, 0.5)
        s11 = np.asarray(top / (top + 2 * bottom), complex)
        s21 = np.asarray(2 * bottom / (top + 2 * bottom), complex)
        if self.spacing_wl is not None:
            line = 1 / self.line_z if self.band_stop else self.line_z
            angle = 2 * np.pi * self.spacing_wl * f_hz / self.f0_hz
            cos, sin = np.cos(angle), 1j * np.sin(angle)
            # The chain matrix of element, line and element, times bottom squared.
            a = bottom * (bottom * cos + top * sin / line)
            b = bottom**2 * sin * line + 2 * top * bottom * cos + top**2 * sin / line
            c = bottom**2 * sin / line
            total = 2 * a + b + c
            mirror = total == 0
            total[mirror] = 1
            s11, s21 = np.where(mirror, 1, (b - c) / total), 2 * bottom**2 / total
        s11 = -s11 if self.band_stop else s11
        return np.stack([s11, s21, s21, s11], axis=-1).reshape(-1, 2, 2)

    def effect(self, f_hz: Floats) -> Floats:
        """The share of the power that a band-pass passes, or a band-stop stops."""
        passed = np.abs(self.s(f_hz)[:, 1, 0]) ** 2
        return 1 - passed if self.band_stop else passed


@dataclass(frozen=True)
class Shape:
    """The band round the peak of `Chain.effect`. None is what lies beyond f0/3 to 3 f0."""

    peaks_hz: tuple[float, ...]
    bandwidth_hz: float | None
    shape_factor: float | None
    skirt_db: float | None


def shape(chain: Chain) -> Shape:
    """The half-power width, the 20 dB width over it, and the fall five such widths from centre.

    Where the response has peaks apart, these describe the strong one nearest to f0.
    """
    reach = np.arcsinh(10 * chain.q_t * 8 / 3)
    f_hz = frequency_at(np.sinh(np.linspace(-reach, reach, 40001)) / (10 * chain.q_t), chain.f0_hz)
    effect = chain.effect(f_hz)
    # The joining line resonates too, near 2 f0 if it is a quarter wave: that is another band.
    start, stop = np.searchsorted(f_hz, [chain.f0_hz / 1.5, chain.f0_hz * 1.5])
    peaks = start + _strong_peaks(effect[start:stop])
    if not len(peaks):
        return Shape((), None, None, None)
    peaks = peaks[np.argsort(np.abs(f_hz[peaks] - chain.f0_hz))][:_MOST_PEAKS]
    top = peaks[0]

    def edges(share: float) -> tuple[float, float] | None:
        level = share * effect[top]
        below = np.flatnonzero(effect < level)
        if not (below < top).any() or not (below > top).any():
            return None
        low, high = below[below < top][-1], below[below > top][0]
        return (
            _crossing(chain.effect, level, f_hz[low], f_hz[low + 1]),
            _crossing(chain.effect, level, f_hz[high - 1], f_hz[high]),
        )

    band, foot = edges(0.5), edges(0.01)
    peaks_hz = tuple(_summit(chain.effect, f_hz[n - 1], f_hz[n + 1]) for n in sorted(peaks))
    if band is None:
        return Shape(peaks_hz, None, None, None)
    width, centre = band[1] - band[0], float(np.sqrt(band[0] * band[1]))
    away = frequency_at(np.array([-2, 2]) * _SKIRT_BANDWIDTHS * width / centre, centre)
    skirt = float(10 * np.log10(effect[top] / chain.effect(away).max()))
    return Shape(
        peaks_hz,
        width,
        None if foot is None else (foot[1] - foot[0]) / width,
        skirt if f_hz[0] <= away[0] and away[1] <= f_hz[-1] else None,
    )


def _strong_peaks(effect: Floats) -> NDArray[np.intp]:
    """Those within 3 dB of the highest, and parted by more than rounding on a flat top."""
    from scipy.signal import find_peaks

    highest = effect.max()
    peaks = find_peaks(effect, height=highest / 2, prominence=highest * 1e-4)[0]
    dips = [effect[a:b].min() for a, b in pairwise(peaks)]
    apart = [dip < effect[peak] * (1 - 1e-4) for dip, peak in zip(dips, peaks[1:], strict=True)]
    return np.delete(peaks, np.flatnonzero(np.logical_not(apart)) + 1)


def _summit(curve: Callable[[Floats], Floats], low: float, high: float) -> float:
    f_hz = np.linspace(low, high, 2001)
    return float(f_hz[np.argmax(curve(f_hz))])


def _crossing(curve: Callable[[Floats], Floats], level: float, low: float, high: float) -> float:
    from scipy.optimize import brentq

    return float(brentq(lambda f: curve(np.array([f]))[0] - level, low, high, xtol=1e-15 * low))
