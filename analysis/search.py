"""Where to sweep next when hunting a resonance."""

from collections.abc import Iterable

import numpy as np

from .arrays import Complexes, Floats

Window = tuple[float, float]

_KINK_OVER_MEDIAN = 4.5  # noise alone passes this at one point in 2^(4.5^2), about a million
_NEIGHBOURS = 41


def kinks(f_hz: Floats, s: Complexes) -> list[Window]:
    """Places where the trace jumps between points, the strongest first.

    A resonance much narrower than the step cannot be fitted, but its tails fall only as one over
    the distance, so it still kicks the nearest points off the smooth curve.
    """
    from scipy.ndimage import maximum_filter1d, median_filter

    if len(s) < _NEIGHBOURS:
        return []
    turn = np.exp(1j * np.angle(np.sum(s[1:] * s[:-1].conj())))  # the cable's, per point
    bend = np.abs(s[2:] / turn - 2 * s[1:-1] + s[:-2] * turn)
    usual = np.maximum(median_filter(bend, _NEIGHBOURS, mode="mirror"), 1e-9 * np.abs(s).max())
    peaks = np.flatnonzero((bend > _KINK_OVER_MEDIAN * usual) & (bend == maximum_filter1d(bend, 7)))
    middles = peaks[np.argsort(-bend[peaks])] + 1
    return [(float(f_hz[max(i - 3, 0)]), float(f_hz[min(i + 3, len(s) - 1)])) for i in middles]


def merge(windows: Iterable[Window]) -> list[Window]:
    """The windows in order, with those that overlap joined."""
    joined: list[Window] = []
    for low, high in sorted(windows):
        if joined and low <= joined[-1][1]:
            joined[-1] = (joined[-1][0], max(high, joined[-1][1]))
        else:
            joined.append((low, high))
    return joined


def round_the_circle(
    window: Window, f0_hz: float, bandwidth_hz: float, points: int, pieces: int
) -> list[tuple[float, float, int]]:
    """Linear segments (start, stop, points) that together step evenly round the Q circle.

    The angle round the circle is 2 atan(2 (f - f0) / bandwidth). A linear sweep leaves most of its
    points near the detuned end, where they say little about Q.
    """
    ends = np.arctan(2 * (np.array(window) - f0_hz) / bandwidth_hz)
    f_hz = f0_hz + bandwidth_hz / 2 * np.tan(np.linspace(ends[0], ends[1], points))
    f_hz[[0, -1]] = window
    # Cutting evenly in asinh lets the ideal step change by the same factor within every segment.
    reach = np.arcsinh(2 * (f_hz - f0_hz) / bandwidth_hz)
    cuts = [0]
    for cut in np.searchsorted(reach, np.linspace(reach[0], reach[-1], pieces + 1)[1:-1]):
        if cuts[-1] + 2 <= cut <= points - 2:
            cuts.append(int(cut))
    runs = np.split(f_hz, cuts[1:])
    return [(float(run[0]), float(run[-1]), len(run)) for run in runs]
