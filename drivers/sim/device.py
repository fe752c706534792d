"""What a simulated instrument measures."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]


class Device(Protocol):
    """A device between ports 1 and 2, free of noise."""

    @property
    def band_hz(self) -> tuple[float, float]:
        """The range that shows the device well. An instrument starts out sweeping it."""

    @property
    def limits_hz(self) -> tuple[float, float]:
        """The range over which the device is known. An instrument sweeps no further."""

    def s(self, f_hz: Floats, elapsed_s: float = 0.0) -> Complexes:
        """S-parameters on 50 ohm, shaped (points, 2, 2), that long after switching on."""
