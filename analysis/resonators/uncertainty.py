"""Carrying error bars through a formula."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats

_STEP = 1e-2


def propagate(
    formula: Callable[[Floats], ArrayLike], values: Sequence[float], sigmas: Sequence[float]
) -> tuple[Floats, Floats]:
    """The formula's results and their standard deviations, to first order.

    The inputs are taken as independent. What is unknown is NaN, in and out: a result that depends
    on an input without an error bar gets none.
    """
    centre = np.array(values, dtype=float)
    result = np.asarray(formula(centre), dtype=float)
    variance = np.where(np.isnan(result), np.nan, 0.0)
    for index, sigma in enumerate(sigmas):
        if sigma == 0 or np.isnan(centre[index]):
            continue
        moved = centre.copy()
        moved[index] += np.fmax(_STEP * sigma, 1e-9 * abs(centre[index]))
        slope = (np.asarray(formula(moved)) - result) / (moved[index] - centre[index])
        variance += np.where(slope == 0, 0.0, slope * sigma) ** 2
    return result, np.sqrt(variance)
