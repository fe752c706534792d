"""Transmission lines: cable by its nominal figures, and microstrip by its board."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Complexes, Floats
from ..errors import InputError

LIGHT_M_PER_S = 299_792_458.0
DB_PER_NEPER = 20 / math.log(10)

# Track width over board height, as far as the closed forms for microstrip hold.
_NARROWEST, _WIDEST = 0.01, 100.0


@dataclass(frozen=True)
class Cable:
    """A line without dispersion. Its loss in dB/m is flat + skin sqrt(f) + dielectric f."""

    ohm: float = 50.0
    vf: float = 1.0
    flat_loss: float = 0.0
    skin_loss: float = 0.0
    dielectric_loss: float = 0.0
    name: str | None = None

    @property
    def open_end_m(self) -> float:
        return 0.0

    def waves(self, f_hz: Floats) -> tuple[Complexes, Complexes]:
        """The propagation constant per metre, and the characteristic impedance."""
        loss = self.flat_loss + self.skin_loss * np.sqrt(f_hz) + self.dielectric_loss * f_hz
        beta = 2 * np.pi * f_hz / (self.vf * LIGHT_M_PER_S)
        gamma = np.asarray(loss / DB_PER_NEPER + 1j * beta, complex)
        return gamma, np.full_like(gamma, self.ohm)

    def with_impedance(self, ohm: float) -> Cable:
        """A line of the same speed and loss."""
        return self if ohm == self.ohm else replace(self, ohm=ohm, name=None)


@dataclass(frozen=True)
class Board:
    """A substrate clad with copper."""

    height_m: float
    permittivity: float
    loss_tangent: float = 0.0
    copper_m: float = 35e-6

    def track(self, ohm: float, at_hz: float) -> Microstrip:
        """The track that has this impedance at this frequency."""
        from scipy.optimize import brentq

        def impedance(log_ratio: float) -> float:
            return Microstrip(self, self.height_m * math.exp(log_ratio), at_hz).ohm

        ends = math.log(_NARROWEST), math.log(_WIDEST)
        highest, lowest = map(impedance, ends)
        if not math.isfinite(highest + lowest):
            raise InputError(
                "The microstrip model does not hold for this board at this frequency. "
                "Check --height and --permittivity."
            )
        if not lowest <= ohm <= highest:
            raise InputError(
                f"No track on this board has {ohm:.4g} ohm: it offers {lowest:.3g} to "
                f"{highest:.3g} ohm."
            )
        log_ratio = brentq(lambda x: impedance(x) - ohm, *ends, xtol=1e-14)
        return Microstrip(self, self.height_m * math.exp(log_ratio), at_hz)


@dataclass(frozen=True)
class Microstrip:
    """A track, by scikit-rf's `MLine`. `at_hz` is where `ohm` and `eps_eff` are quoted."""

    board: Board
    width_m: float
    at_hz: float

    @cached_property
    def ohm(self) -> float:
        return waves_at(self, self.at_hz)[1].real

    @cached_property
    def eps_eff(self) -> float:
        return (LIGHT_M_PER_S / self.at_hz / wavelength_m(self, self.at_hz)) ** 2

    @cached_property
    def open_end_m(self) -> float:
        """How much longer fringing makes an open end look (Kirschning, Jansen and Koster)."""
        ratio, bulk = self.width_m / self.board.height_m, self.board.permittivity
        slowing, spread = self.eps_eff**0.81, ratio**0.8544
        base = 0.434907 * (slowing + 0.26) / (slowing - 0.189) * (spread + 0.236) / (spread + 0.87)
        power = 1.9413 / (1 + ratio**0.371 / (2.358 * bulk + 1))
        wide = 1 + 0.5274 * math.atan(0.084 * ratio**power) / self.eps_eff**0.9236
        dense = 1 + 0.0377 * math.atan(0.067 * ratio**1.456) * (
            6 - 5 * math.exp(0.036 * (1 - bulk))
        )
        narrow = 1 - 0.218 * math.exp(-7.5 * ratio)
        return float(self.board.height_m * base * wide * narrow / dense)

    def waves(self, f_hz: Floats) -> tuple[Complexes, Complexes]:
        """The propagation constant per metre, and the characteristic impedance."""
        from skrf import Frequency
        from skrf.media import MLine

        rising, places = np.unique(f_hz, return_inverse=True)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # see `thin_copper`
            media = MLine(
                Frequency.from_f(rising, unit="Hz"),
                w=self.width_m,
                h=self.board.height_m,
                t=self.board.copper_m,
                ep_r=self.board.permittivity,
                tand=self.board.loss_tangent,
                diel="frequencyinvariant",
            )
        return media.gamma[places], np.asarray(media.z0_characteristic, complex)[places]

    @property
    def thin_copper(self) -> bool:
        """Whether the copper is under three skin depths, where the model understates the loss."""
        return bool(self.board.copper_m < 3 * 0.0652 / math.sqrt(self.at_hz))

    def with_impedance(self, ohm: float) -> Microstrip:
        """Another track on the same board."""
        return self.board.track(ohm, self.at_hz)


Line = Cable | Microstrip


def waves_at(line: Line, f_hz: float) -> tuple[complex, complex]:
    """`line.waves` at one frequency."""
    gamma, ohm = line.waves(np.array([f_hz], float))
    return complex(gamma[0]), complex(ohm[0])


def wavelength_m(line: Line, f_hz: float) -> float:
    return 2 * math.pi / waves_at(line, f_hz)[0].imag
