"""What a good, non-magnetic conductor does to a wave."""

import math

from scipy.constants import mu_0

COPPER_S_PER_M = 5.8e7


def skin_depth(f_hz: float, conductivity: float) -> float:
    return 1 / math.sqrt(math.pi * f_hz * mu_0 * conductivity)


def surface_resistance(f_hz: float, conductivity: float) -> float:
    return 1 / (conductivity * skin_depth(f_hz, conductivity))


def conductivity_of(f_hz: float, surface_ohm: float) -> float:
    """The conductivity of a smooth wall that has this surface resistance."""
    return math.pi * f_hz * mu_0 / surface_ohm**2
