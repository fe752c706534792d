"""A length of line as a resonator. A ring is a line with no ends.

`gamma` is the propagation constant, attenuation + j phase constant, per metre.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.constants import c

from ..arrays import Complexes, Floats
from ..errors import InputError


@dataclass(frozen=True)
class Ends:
    """Mode m holds (m - offset) times `wavelengths`. `extended` ends add to the length."""

    name: str
    wavelengths: float
    offset: float
    extended: int

    def phase(self, mode: int) -> float:
        """The electrical length of a mode, in radians."""
        return 2 * math.pi * self.wavelengths * (mode - self.offset)


ENDS = {
    ends.name: ends
    for ends in (Ends("short", 0.5, 0, 2), Ends("open", 0.5, 0, 2), Ends("short-open", 0.5, 0.5, 1))
}
RING = Ends("ring", 1.0, 0, 0)


def mode_frequency(gamma: Callable[[float], complex], phase: float, length_m: float) -> float:
    """Where the line is `phase` radians long, allowing for dispersion."""
    f_hz = phase * c / (2 * math.pi * length_m)
    for _ in range(200):
        ratio = phase / (gamma(f_hz).imag * length_m)
        f_hz *= ratio
        if abs(ratio - 1) < 1e-13:
            return f_hz
    raise InputError("No resonance was found for this line. Check the units of its figures.")


def unloaded_q(gamma: complex) -> float:
    """Infinite for a lossless line."""
    return gamma.imag / (2 * gamma.real) if gamma.real > 0 else math.inf


def damping_shift(f0_hz: float, q_t: float) -> float:
    """How far a fitted f0 may lie from where the line is whole half waves.

    It lies this much higher if the loss is the same at every frequency, this much lower if the
    loss grows in proportion, and right there for skin loss.
    """
    return f0_hz / (8 * q_t**2)


def effective_permittivity(f_hz: float, beta: float) -> float:
    return (beta * c / (2 * math.pi * f_hz)) ** 2


def standing_wave(
    ends: Ends, gamma: complex, z0_ohm: float, y_m: Floats
) -> tuple[Complexes, Complexes]:
    """Voltage and current phasors at `y_m` from the first end, for a peak of about 1 V.

    The first end of a short-open line is the short. The current is counted away from it.
    """
    node, antinode = np.sinh(gamma * y_m), np.cosh(gamma * y_m)
    if ends.name == "open":
        return antinode, -node / z0_ohm
    return -1j * node, 1j * antinode / z0_ohm
