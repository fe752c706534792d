"""The changes that take a network, as built and measured, to the match it was designed for.

Going back to the designed lengths would leave whatever the lengths do not explain: a tee's
capacitance, a load that has drifted. So the load is worked out again from the new measurement, and
the lengths are solved for that.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Complexes, Floats
from .lines import wavelength_m
from .network import Chain, Layout
from .trimming import Built

_NOMINAL = 0.02  # the share by which a change may miss on any line: its velocity factor is nominal
_PER_MISFIT = 3.0  # and the further share for each unit of misfit
_LIKELY_DRIFT = 0.05  # of a reflection: what a changed load typically does to a match
_SYSTEMATIC = 0.002  # of a reflection: the least by which a measurement and the model differ
_WORTH_IT = 0.005  # of a reflection (46 dB): a piece is left alone if changing it gains less


@dataclass(frozen=True)
class Retuned:
    """For each section the change, its error bar and the reflection once it alone is made.

    `expected` is the reflection once all are made. The reflections include the doubt in them.
    """

    change_m: Floats
    sigma_m: Floats
    alone: Floats
    expected: float


def retune(design: Layout, built: Built, load: complex, at_hz: float) -> Retuned:
    """Change the stubs alone if that will do, since a line between joints is hard to alter."""
    chain, cut_m = Chain(built.layout, np.array([at_hz])), built.layout.lengths_m
    unit_m = np.array([wavelength_m(section.line, at_hz) for section in design.sections])
    goal = complex(chain.reflection(np.array([load]), design.lengths_m)[0])
    distrust = _NOMINAL + _PER_MISFIT * (built.misfit or 0.0)
    behind, noise = _load_now(chain, design, built, load)

    def seen(lengths_m: Floats) -> Complexes:
        return chain.reflection(behind, lengths_m.T)

    def solve(free: list[int]) -> tuple[Floats, Floats]:
        """The lengths, and how far an error of 1 in the reflection would move each."""
        from scipy.optimize import least_squares

        def lengths(steps: Floats) -> Floats:
            lengths_m = cut_m.copy()
            lengths_m[free] = design.lengths_m[free] + steps * unit_m[free]
            return lengths_m

        def residuals(steps: Floats) -> Floats:
            missed = seen(lengths(steps)) - goal
            # The worse the model, the less it is trusted with lengths far from the design's.
            return np.concatenate([missed.real, missed.imag, np.pi * distrust * steps])

        shortest = -design.lengths_m[free] / unit_m[free]
        best = least_squares(residuals, np.zeros(len(free)), bounds=(shortest, np.inf), gtol=1e-12)
        gain_m = np.zeros(len(cut_m))
        gain_m[free] = np.linalg.norm(np.linalg.pinv(np.asarray(best.jac))[:, :2], axis=1)
        return lengths(best.x), gain_m * unit_m

    def outcome(lengths_m: Floats) -> tuple[Complexes, float]:
        """The reflection after all changes, then after each alone, and the doubt in them."""
        after = seen(np.vstack([lengths_m, cut_m + np.diag(lengths_m - cut_m)]))
        return after, float(np.hypot(noise, distrust * np.abs(after[1:] - built.seen).sum()))

    stubs = [i for i in design.pieces if design.sections[i].name.startswith("stub")]
    options = [(cut_m, 0 * cut_m), solve(stubs), solve(design.pieces)]
    outcomes = [outcome(lengths_m) for lengths_m, _ in options]
    misses = np.array([np.hypot(abs(after[0] - goal), doubt) for after, doubt in outcomes])
    easiest = int(np.argmax(misses <= misses.min() + _WORTH_IT))
    (target_m, gain_m), (after, doubt) = options[easiest], outcomes[easiest]
    expected, *alone = np.minimum(np.hypot(np.abs(after), doubt), 1.0)
    return Retuned(target_m - cut_m, gain_m * doubt / np.sqrt(2), np.array(alone), float(expected))


def _load_now(chain: Chain, design: Layout, built: Built, load: complex) -> tuple[Complexes, float]:
    """The load, and the doubt that it leaves in the match.

    A network far out of tune hides its load, and then the first measurement counts for more.
    """
    pair = load + np.array([0, 1e-6])
    gain = np.abs(
        np.diff(chain.reflection(pair, design.lengths_m)) / np.diff(chain.reflection(pair))
    )
    share = 1 / (1 + (gain * np.hypot(built.scatter, _SYSTEMATIC) / _LIKELY_DRIFT) ** 2)
    doubt = np.hypot(share * gain * built.scatter, (1 - share) * _LIKELY_DRIFT)
    return load + share * (chain.load_behind(np.array([built.seen])) - load), float(doubt[0])
