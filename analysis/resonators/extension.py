"""The end extension, from two lengths of one line.

Both have the same wave speed at a given frequency, so their electrical lengths there are in the
ratio of their extended lengths.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from ..errors import InputError
from .uncertainty import propagate

_ALIKE = 0.01
_REACH = 0.1
"""How far outside the other line's resonances one may lie and still be compared, as a fraction."""


class TwoLengths:
    """The resonances of both lines: frequency, electrical length, and which line (0 or 1).

    Those of the line that has fewer are each compared with the other line, interpolated to the
    same frequency. `overlap` is false if none lies among the other's, so that dispersion enters.
    """

    def __init__(self, f_hz: Floats, phase: Floats, line: NDArray[np.int64]) -> None:
        self._f_hz, self._phase = f_hz, phase
        self._sparse = int(np.argmin(np.bincount(line)))
        own, self._other = line == self._sparse, line != self._sparse
        low, high = f_hz[self._other].min() * (1 - _REACH), f_hz[self._other].max() * (1 + _REACH)
        among = own & (f_hz > low) & (f_hz < high)
        self.overlap = bool(among.any())
        self._compared = among if self.overlap else own

    def added_lengths(self, f_hz: Floats, lengths_m: Floats) -> Floats:
        """What the ends together add to a length, as each comparison tells it."""
        delay = self._phase / f_hz
        own, other = self._compared, self._other
        ratio = np.interp(f_hz[own], f_hz[other], delay[other]) / delay[own]
        if np.any(np.abs(ratio - 1) < _ALIKE):
            raise InputError(
                "The two lines resonate as if they had the same length. Check that the sweeps "
                "differ, and the modes."
            )
        added = (lengths_m[1 - self._sparse] - ratio * lengths_m[self._sparse]) / (ratio - 1)
        return np.asarray(added)

    def scatter(self, lengths_m: Floats, sigmas_hz: Sequence[float]) -> float:
        """The standard error of their mean that the frequencies' error bars do not explain."""
        added, sigmas = propagate(
            lambda f_hz: self.added_lengths(f_hz, lengths_m), self._f_hz.tolist(), sigmas_hz
        )
        if len(added) < 2:
            return 0.0
        return float(np.sqrt(max(added.var(ddof=1) - np.mean(sigmas**2), 0.0) / len(added)))
