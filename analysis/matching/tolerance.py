"""What errors of cutting do to a match."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Complexes, Floats
from .network import Chain, Layout, return_loss_db

_BUILDS = 10_000
_MOST_POINTS = 101


@dataclass(frozen=True)
class Tolerance:
    """The return loss with each piece alone at its worse limit, and the share that passes."""

    return_loss_db: dict[str, float]
    yield_fraction: float


def tolerance(
    layout: Layout, f_hz: Floats, load: Complexes, error_m: float, threshold_db: float, seed: int
) -> Tolerance:
    """Judge builds by their worst frequency, with independent errors uniform in +/- `error_m`."""
    few = np.unique(np.linspace(0, len(f_hz) - 1, _MOST_POINTS).round().astype(int))
    chain, count = Chain(layout, f_hz[few]), len(layout.pieces)
    placed = np.eye(len(layout.sections))[layout.pieces]

    def worst(errors: Floats) -> Floats:
        lengths = np.maximum(layout.lengths_m + error_m * errors @ placed, 0)
        seen = chain.reflection(load[few], lengths.T[..., None])
        return np.asarray(np.abs(seen).max(axis=-1))

    alone = np.maximum(worst(np.eye(count)), worst(-np.eye(count)))
    errors = np.random.default_rng(seed).uniform(-1, 1, (_BUILDS, count))
    builds = np.concatenate([worst(batch) for batch in np.split(errors, 10)])
    names = [layout.sections[i].name for i in layout.pieces]
    return Tolerance(
        dict(zip(names, map(return_loss_db, alone), strict=True)),
        float(np.mean(builds <= 10 ** (-threshold_db / 20))),
    )
