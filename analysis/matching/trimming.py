"""The lengths that were really cut, from a measurement of the load with its network fitted."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Complexes, Floats
from ..errors import NoMatchError
from .lines import wavelength_m
from .load import Load
from .network import Chain, Layout
from .solver import GOOD_AS_MATCHED

_FEWEST_POINTS = 8
_MOST_POINTS = 300
_REACH = 0.12  # wavelengths: the largest error of cutting that is searched for
_STARTS = 4
_PRIOR = 1e-3  # of a reflection per wavelength: settles only what the sweep leaves open
_MISFIT_LIMIT = 0.2
_RIVAL = 1.2  # a fit within this factor of the best squared misfit may be the true one
_FEED_GAIN = 2.0  # a feed line must cut the misfit by this factor to be believed


@dataclass(frozen=True)
class Built:
    """The network as built. `feed_delay_s` is that of any cable found in front of it.

    `unexplained` is the reflection at the design frequency that no choice of lengths accounts for.
    `ambiguous` says that other lengths, which call for other advice, explain the sweep as well.
    """

    layout: Layout
    sigma_m: Floats
    misfit: float
    unexplained: complex
    feed_delay_s: float | None
    ambiguous: bool


def as_built(layout: Layout, load: Load, fitted: Load, at_hz: float) -> Built:
    """Fit the lengths to the sweep, once as it is and once behind an unknown feed line."""
    low, high = max(load.f_hz[0], fitted.f_hz[0]), min(load.f_hz[-1], fitted.f_hz[-1])
    f_hz = fitted.f_hz[(fitted.f_hz >= low) & (fitted.f_hz <= high)]
    sparse = len(f_hz) < _FEWEST_POINTS
    if sparse:
        f_hz = np.array([at_hz])
    problem = _Problem(layout, load, fitted, _thinned(f_hz, at_hz), at_hz)
    built = problem.solve(feed=False)
    if not sparse:
        behind = problem.solve(feed=True)
        built = behind if _FEED_GAIN * behind.misfit + 1e-4 < built.misfit else built
    if not built.misfit <= _MISFIT_LIMIT:
        raise NoMatchError(
            f"No lengths near the design explain this sweep (it misses by {built.misfit:.2f} rms). "
            "Check the kind of stub, the joints, the calibration, and that the load is unchanged."
        )
    return built


def _thinned(f_hz: Floats, at_hz: float) -> Floats:
    """Every point near the design frequency, and ever fewer further away."""
    order = np.argsort(np.abs(f_hz - at_hz), kind="stable")
    ranks = np.unique(np.geomspace(1, len(f_hz), _MOST_POINTS).round().astype(int)) - 1
    return np.sort(f_hz if len(f_hz) <= _MOST_POINTS else f_hz[order[ranks]])


class _Problem:
    """The unknowns are the errors of the lengths in wavelengths, then any feed's three."""

    def __init__(self, layout: Layout, load: Load, fitted: Load, f_hz: Floats, at_hz: float):
        self.layout, self.chain, self.f_hz = layout, Chain(layout, f_hz), f_hz
        self.load, self.seen = load.across(f_hz), fitted.across(f_hz)
        # A line of no length is a joint, which cannot have been cut wrong.
        self.free = [i for i, part in enumerate(layout.sections) if part.length_m or part.end]
        if layout.topology == "double" and len(f_hz) == 1:
            self.free = [1, 3]  # one reflection can tell two lengths: take them to be the stubs
        self.unit_m = np.array([wavelength_m(layout.sections[i].line, at_hz) for i in self.free])
        self.span_hz = float(np.ptp(f_hz)) or 1.0
        self.x = (f_hz - at_hz) / self.span_hz
        # The models of line and load are best, and matter most, near the design frequency.
        self.weight = 1 / np.sqrt(1 + ((f_hz - at_hz) / (0.05 * at_hz)) ** 2)
        self.weight /= np.linalg.norm(self.weight)
        self.near = np.argsort(np.abs(self.x))[:3]

    def lengths(self, errors: Floats) -> Floats:
        lengths = np.tile(self.layout.lengths_m, (*errors.shape[:-1], 1))
        lengths[..., self.free] += errors[..., : len(self.free)] * self.unit_m
        return lengths

    def model(self, errors: Floats) -> Complexes:
        return self.chain.reflection(self.load, self.lengths(errors).T[..., None])

    def missed(self, unknowns: Floats) -> Complexes:
        loss, phase, slope = (
            unknowns[len(self.free) :] if len(unknowns) > len(self.free) else [0] * 3
        )
        return np.asarray(
            self.seen * np.exp(loss + 1j * (phase + slope * self.x)) - self.model(unknowns)
        )

    def starts(self, feed: bool) -> list[Floats]:
        """The best of a grid of errors. Behind a feed only the magnitude can be compared."""
        count = len(self.free)
        steps = np.linspace(-_REACH, _REACH, {1: 49, 2: 25}.get(count, 7))
        errors = np.stack(np.meshgrid(*[steps] * count), axis=-1).reshape(-1, count)
        models = self.model(errors)
        gaps = np.abs(models) - np.abs(self.seen) if feed else models - self.seen
        best = np.argsort(np.linalg.norm(gaps * self.weight, axis=1))[: _STARTS * (1 + 2 * feed)]
        starts = [np.zeros(count), *errors[best]]
        return [np.append(start, self._feed(start)) for start in starts] if feed else starts

    def _feed(self, errors: Floats) -> Floats:
        """The loss, phase and slope of phase that best turn the sweep into this model."""
        ratio = self.model(errors) * self.seen.conj() * self.weight**2
        widths, steps = np.diff(self.x), ratio[1:] * ratio[:-1].conj()
        rough = np.quantile(
            np.angle(steps) / widths, 0.5, weights=np.abs(steps) + 1e-300, method="inverted_cdf"
        )
        slopes = rough + np.linspace(-12, 12, 97)
        sums = np.exp(-1j * np.outer(slopes, self.x)) @ ratio
        best = np.argmax(np.abs(sums))
        return np.array([0.0, np.angle(sums[best]), slopes[best]])

    def solve(self, *, feed: bool) -> Built:
        from scipy.optimize import least_squares

        count = len(self.free)

        def residuals(unknowns: Floats) -> Floats:
            missed = self.missed(unknowns) * self.weight
            return np.concatenate([missed.real, missed.imag, _PRIOR * unknowns[:count]])

        fits = [least_squares(residuals, start, max_nfev=60) for start in self.starts(feed)]
        best = min(fits, key=lambda fit: fit.cost)
        # What is left of the match if a rival is the truth and the best fit is acted on.
        rivals = [fit.x - best.x for fit in fits if fit.cost <= _RIVAL * best.cost]
        spoilt = self.model(np.array(rivals)) - self.model(0 * best.x)
        missed = self.missed(best.x)
        misfit = float(np.linalg.norm(missed * self.weight))
        sigma_m = np.zeros(len(self.layout.sections))
        sigma_m[self.free] = self._sigma(np.asarray(best.jac), best.fun)[:count] * self.unit_m
        return Built(
            self.layout.with_lengths(self.lengths(best.x)),
            sigma_m,
            misfit,
            complex(missed[self.near].mean()),
            float(best.x[-1] / (2 * np.pi * self.span_hz)) if feed else None,
            bool(np.abs(spoilt[:, self.near[0]]).max() > GOOD_AS_MATCHED),
        )

    def _sigma(self, jacobian: Floats, residuals: Floats) -> Floats:
        """From the scatter of the residuals. One frequency leaves none, and so no error bar."""
        rows = 2 * len(self.f_hz)
        if rows <= jacobian.shape[1] + 2:
            return np.full(jacobian.shape[1], np.nan)
        influence = np.linalg.pinv(jacobian)[:, :rows] * residuals[:rows]
        return np.asarray(np.linalg.norm(influence, axis=1))
