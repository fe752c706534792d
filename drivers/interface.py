"""What the rest of the program knows of an instrument."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

if TYPE_CHECKING:
    from skrf import Network


@dataclass(frozen=True)
class Segment:
    """Evenly spaced points, both ends included."""

    start_hz: float
    stop_hz: float
    points: int


@dataclass(frozen=True)
class Request:
    """One sweep. None means "as the instrument has it"; segments replace the range and points."""

    parameters: tuple[str, ...] = ("S11",)
    start_hz: float | None = None
    stop_hz: float | None = None
    points: int | None = None
    log: bool = False
    segments: tuple[Segment, ...] = ()
    power_dbm: float | None = None
    ifbw_hz: float | None = None
    averages: int | None = None


class Driver(Protocol):
    """An open instrument. Between sweeps, its set-up is the user's own."""

    @property
    def name(self) -> str:
        """The family, as `--driver` takes it."""

    @property
    def identity(self) -> str:
        """What the instrument calls itself."""

    @property
    def parameters(self) -> tuple[str, ...]:
        """The S-parameters that the hardware has."""

    @property
    def has_segments(self) -> bool:
        """Whether a segmented sweep is one sweep. Otherwise it costs a sweep per segment."""

    @property
    def unanswered(self) -> tuple[str, ...]:
        """The optional queries that this instrument has turned out not to know."""

    def sweep(self, request: Request) -> Network:
        """One fresh sweep, with the settings that were read back in its `params`.

        One parameter comes as a one-port, named by `params["parameter"]`; several come as a
        matrix with zeros where nothing was measured.
        """

    def close(self) -> None:
        """Let go of the connection."""
