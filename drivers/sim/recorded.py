"""A device that plays back a saved sweep."""

import numpy as np

from .device import Complexes, Floats


class Recording:
    """Exact at the saved frequencies, a cubic spline between them, and unknown beyond them."""

    def __init__(self, f_hz: Floats, s: Complexes) -> None:
        """`s` is shaped (points, 2, 2). Readings at a repeated frequency are averaged."""
        from scipy.interpolate import CubicSpline

        axis, place, counts = np.unique(f_hz, return_inverse=True, return_counts=True)
        if len(axis) < 2:
            raise ValueError("it needs at least two frequencies")
        mean = np.zeros((len(axis), 2, 2), dtype=complex)
        np.add.at(mean, place, s / counts[place, None, None])
        self._spline = CubicSpline(axis, mean)
        self.band_hz = self.limits_hz = (float(axis[0]), float(axis[-1]))
        self.points = len(axis)

    def s(self, f_hz: Floats, elapsed_s: float = 0.0) -> Complexes:
        return np.asarray(self._spline(f_hz), dtype=complex)
