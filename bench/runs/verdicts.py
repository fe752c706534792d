"""What is made of one saved sweep: its fits, its matches, and the limits that they break."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from resobench.errors import ResobenchError
from resobench.results import Result
from resobench.runs.layout import Label
from resobench.runs.table import figures_of

if TYPE_CHECKING:
    from skrf import Network

Figures = dict[str, Any]


@dataclass(frozen=True)
class Verdict:
    """`broken` has the broken limits of each fit, or of the sweep alone when there is no fit."""

    fits: list[Figures]
    designs: list[Figures]
    broken: list[list[str]]
    error: str | None


def judge(sweep: Network, label: Label) -> Verdict:
    errors: list[str] = []

    def attempt(work: Callable[..., Iterable[Result]], options: Figures | None) -> list[Figures]:
        try:
            return [] if options is None else [one.to_dict() for one in work(sweep, **options)]
        except ResobenchError as error:
            errors.append(str(error))
        except Exception as error:  # one odd sweep must not end a week of them
            errors.append(f"The analysis failed ({error!r}). Please report it, with this sweep.")
        return []

    fits, designs = attempt(_fit, label.fit), attempt(_match, label.match)
    rows = [figures_of(fit, designs[0] if designs else None) for fit in fits or [{}]]
    broken = [broken_limits(label.limits, row) for row in rows]
    return Verdict(fits, designs, broken, " ".join(errors) or None)


def broken_limits(limits: Mapping[str, Mapping[str, float]], figures: Figures) -> list[str]:
    """The results outside their limits. An unknown result is not within any, and a list counts."""

    def within(value: Any, bounds: Mapping[str, float]) -> bool:
        value = len(value) if isinstance(value, list | tuple) else value
        return value is not None and bounds.get("min", value) <= value <= bounds.get("max", value)

    return [key for key, bounds in limits.items() if not within(figures.get(key), bounds)]


def _fit(sweep: Network, *, all: bool = False, **options: Any) -> Iterable[Result]:
    from resobench.fits import fit, fit_all

    return fit_all(sweep, **options) if all else [fit(sweep, **options)]


def _match(sweep: Network, **options: Any) -> Iterable[Result]:
    from resobench.matches import match

    return match(sweep, **options)
