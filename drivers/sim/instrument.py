"""What the server needs of a simulated instrument."""

from abc import ABC, abstractmethod
from typing import ClassVar

from .channel import Channel, Specs
from .receiver import Receiver


class Instrument(ABC):
    """Takes whole messages and gives replies. It outlives its connections, as hardware does."""

    specs: Specs
    serial: ClassVar[bool] = False
    """Whether it hangs on a serial line, where a late reply reaches whoever is there by then."""
    one_client: ClassVar[bool] = False
    variants: ClassVar[tuple[str, ...]] = ()
    greeting = b""

    def __init__(self, receiver: Receiver, variant: str | None, fixed_calibration: bool) -> None:
        self.variant = variant
        self.channel = Channel(self.specs, receiver, fixed_calibration)
        self.settings: dict[str, str] = {}
        """Whatever else a user can set."""
        self.refused: list[str] = []
        """The latest commands that it turned down."""

    def message_length(self, received: bytes) -> int:
        """The length of the first message in these bytes; 0 if it is not yet whole."""
        return received.find(b"\n") + 1

    @abstractmethod
    def respond(self, message: bytes) -> bytes:
        """Obey a message. The reply may be empty."""

    def queue_fault(self) -> None:
        """Report trouble in the hardware, where there is a way to."""
        return

    def note_refusal(self, command: str) -> None:
        self.refused = [*self.refused[-99:], command]

    def setup(self) -> dict[str, object]:
        """All that a user has set, to compare before and after."""
        return {**self.channel.setup(), **self.settings}
