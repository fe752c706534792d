"""A ring between two lines, fed by directional couplers so that one wave travels round it."""

import math

import numpy as np

from ..arrays import Complexes


def coupler_loss(mode: int, share: float) -> float:
    """1/Qext of a coupler that moves this share of the power across."""
    return -math.log1p(-share) / (2 * math.pi * mode)


def add_drop(round_trip: Complexes, share: float, drop_share: float) -> Complexes:
    """The S-matrices of ports 1 input, 2 through, 3 drop and 4 add.

    `round_trip` is the propagation constant times the circumference. The couplers are lossless,
    and stand opposite each other.
    """
    past, past_drop = math.sqrt(1 - share), math.sqrt(1 - drop_share)
    turn = np.exp(-round_trip)
    build_up = 1 / (1 - past * past_drop * turn)
    drop = -math.sqrt(share * drop_share) * np.exp(-round_trip / 2) * build_up
    s = np.zeros((len(turn), 4, 4), dtype=complex)
    s[:, 1, 0] = (past - past_drop * turn) * build_up
    s[:, 3, 2] = (past_drop - past * turn) * build_up
    s[:, 2, 0] = s[:, 3, 1] = drop
    return s + s.transpose(0, 2, 1)
