"""Two coupled resonators (Hong and Lancaster, Microstrip Filters for RF/Microwave Applications)."""

import math


def coupling_coefficient(
    low_hz: float, high_hz: float, uncoupled_hz: tuple[float, float] | None = None
) -> float:
    """From the two natural frequencies. NaN if they lie closer than the uncoupled ones."""
    split = _split(low_hz, high_hz)
    if uncoupled_hz is None:
        return split
    one, other = uncoupled_hz
    excess = split**2 - _split(one, other) ** 2
    return (one / other + other / one) / 2 * math.sqrt(excess) if excess >= 0 else math.nan


def _split(low_hz: float, high_hz: float) -> float:
    return (high_hz**2 - low_hz**2) / (high_hz**2 + low_hz**2)
