import numpy as np
import pytest

from resobench.drivers.interface import Segment
from resobench.drivers.stitching import cut, grid


@pytest.mark.parametrize("log", [False, True])
@pytest.mark.parametrize("sizes", [range(2, 102), (3, 11, 26, 51, 101)])
def test_the_pieces_hold_each_point_once(sizes, log):
    for points in range(1, 320):
        pieces = cut(Segment(1e6, 3e9, points), log, sizes)
        assert all(piece.segment.points in sizes for piece in pieces)
        assert len(pieces) <= 4
        joined = np.concatenate([grid(piece.segment, log)[piece.keep] for piece in pieces])
        space = np.geomspace if log else np.linspace
        np.testing.assert_allclose(joined, space(1e6, 3e9, points), rtol=1e-13)
