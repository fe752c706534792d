"""The TE and TM modes of a closed cylinder (Pozar, Microwave Engineering, section 6.4)."""

import math
import re
from dataclasses import dataclass
from functools import cache
from itertools import count, takewhile

from scipy.constants import c, mu_0

from ..errors import InputError
from .walls import surface_resistance

_NAME = re.compile(r"(TE|TM)_?(?:([0-9])([0-9])([0-9])|([0-9]{1,3}),([0-9]{1,3}),([0-9]{1,3}))")
_HIGHEST_ROOT = 200.0
"""Modes are listed up to this wave number times radius: a cylinder 64 wavelengths across."""


@cache
def _roots(kind: str, around: int, how_many: int) -> tuple[float, ...]:
    from scipy.special import jn_zeros, jnp_zeros

    zeros = jnp_zeros(around, how_many) if kind == "TE" else jn_zeros(around, how_many)
    return tuple(map(float, zeros))


@dataclass(frozen=True)
class Mode:
    """The indices count periods round the axis, roots along the radius, and half waves."""

    kind: str
    around: int
    radial: int
    axial: int

    @classmethod
    def parse(cls, name: str) -> "Mode":
        found = _NAME.fullmatch(str(name).strip().upper())
        if not found:
            raise InputError(f"Cannot read {name!r} as a mode. Write it like TE011 or TM0,1,12.")
        mode = cls(found[1], *(int(index) for index in found.groups()[1:] if index))
        if mode.radial == 0:
            raise InputError(f"A cylinder has no {mode} mode: the second index starts at 1.")
        if mode.kind == "TE" and mode.axial == 0:
            raise InputError(f"A cylinder has no {mode} mode: a TE mode's last index starts at 1.")
        return mode

    def __str__(self) -> str:
        indices = (self.around, self.radial, self.axial)
        return self.kind + ("" if max(indices) < 10 else ",").join(map(str, indices))

    @property
    def root(self) -> float:
        """The zero of the Bessel function (TM), or of its slope (TE), that lies on the wall."""
        return _roots(self.kind, self.around, _batch(self.radial))[self.radial - 1]

    @property
    def needs_contact(self) -> bool:
        """Whether current crosses from the side to the ends. In TE0 modes it only circles."""
        return (self.kind, self.around) != ("TE", 0)


def _batch(radial: int) -> int:
    """Roots are computed in batches, so that listing modes does not take cubic time."""
    return 1 << max(radial.bit_length(), 3)


@dataclass(frozen=True)
class Cylinder:
    radius_m: float
    length_m: float
    er: float = 1.0

    def frequency(self, mode: Mode) -> float:
        k = math.hypot(mode.root / self.radius_m, mode.axial * math.pi / self.length_m)
        return k / _wave_number(1.0, self.er)

    def tuning_rate(self, mode: Mode) -> float:
        """How fast the frequency rises as the length shrinks, in Hz/m."""
        f_hz = self.frequency(mode)
        axial = mode.axial * math.pi / self.length_m / _wave_number(f_hz, self.er)
        return f_hz * axial**2 / self.length_m

    def geometry_factor(self, mode: Mode) -> float:
        """The walls' Q times their surface resistance, in ohm."""
        aspect = self.radius_m / self.length_m
        scale = math.pi * self.frequency(mode) * mu_0 * self.radius_m
        if mode.kind == "TM":
            return scale / (1 + (2 if mode.axial else 1) * aspect)
        radial, axial = mode.root**2, (mode.axial * math.pi * aspect) ** 2
        twist = mode.around**2 / radial
        walls = radial + axial * twist + 2 * aspect * axial * (1 - twist)
        return scale * (1 - twist) * (radial + axial) / walls

    def q_0(self, mode: Mode, conductivity: float, tand: float = 0.0) -> float:
        walls = surface_resistance(self.frequency(mode), conductivity) / self.geometry_factor(mode)
        return 1 / (walls + tand)

    def modes_near(self, f_hz: float, how_many: int) -> list[Mode]:
        """The modes closest to a frequency, closest first."""
        k = _wave_number(f_hz, self.er)
        reach = 1e-3 * k
        while True:
            modes = self._modes_between(max(k - reach, 0.0), k + reach)
            if len(modes) >= how_many:
                return sorted(modes, key=lambda mode: abs(self.frequency(mode) - f_hz))[:how_many]
            reach *= 2

    def _modes_between(self, k_low: float, k_high: float) -> list[Mode]:
        limit = k_high * self.radius_m
        if limit > _HIGHEST_ROOT or k_high * self.length_m > 1e4:
            raise InputError(
                "This cavity is too many wavelengths in size to list its modes. Check the units "
                "of the radius, the length and the frequency."
            )
        modes = []
        for kind in ("TE", "TM"):
            for around in range(math.ceil(limit)):  # no root is smaller than its order
                guides = (Mode(kind, around, radial, 0) for radial in count(1))
                for guide in takewhile(lambda guide: guide.root <= limit, guides):
                    low, high = (
                        math.sqrt(max(k**2 - (guide.root / self.radius_m) ** 2, 0))
                        * self.length_m
                        / math.pi
                        for k in (k_low, k_high)
                    )
                    axials = range(max(math.ceil(low), int(kind == "TE")), math.floor(high) + 1)
                    modes += [Mode(kind, around, guide.radial, axial) for axial in axials]
        return modes


def _wave_number(f_hz: float, er: float) -> float:
    return 2 * math.pi * f_hz * math.sqrt(er) / c


def length_for(mode: Mode, f_hz: float, radius_m: float, er: float = 1.0) -> float:
    """The length at which the mode resonates at this frequency."""
    if mode.axial == 0:
        raise InputError(
            f"The frequency of {mode} does not depend on the length, so no plunger tunes it. "
            "Give --length with either --radius or --f0."
        )
    k, cutoff = _wave_number(f_hz, er), mode.root / radius_m
    if k <= cutoff:
        raise InputError(
            f"At this radius {mode} lies above {f_hz * cutoff / k / 1e9:.6g} GHz however long the "
            f"cavity is. For {f_hz / 1e9:.6g} GHz the radius must exceed "
            f"{mode.root / k * 1e3:.5g} mm."
        )
    return mode.axial * math.pi / math.sqrt(k**2 - cutoff**2)


def radius_for(mode: Mode, f_hz: float, length_m: float, er: float = 1.0) -> float:
    """The radius at which the mode resonates at this frequency."""
    k, axial = _wave_number(f_hz, er), mode.axial * math.pi / length_m
    if k <= axial:
        raise InputError(
            f"For {mode} at {f_hz / 1e9:.6g} GHz the length must exceed "
            f"{length_m * axial / k * 1e3:.5g} mm, however wide the cavity is."
        )
    return mode.root / math.sqrt(k**2 - axial**2)
