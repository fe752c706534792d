"""The ways in which a simulated instrument can be made to misbehave."""

import random
import re
from dataclasses import dataclass, field

KINDS = ("drop", "stall", "late", "cut", "error")


@dataclass
class Faults:
    """Each message that matches `on` suffers one of `kinds`, with probability `rate`.

    - drop: the connection closes, before or after the message is obeyed.
    - stall: nothing more is obeyed or answered on this connection.
    - late: the reply comes after `late_s`.
    - cut: the reply loses its end.
    - error: a hardware error joins the queue, on models that have one.

    The first `skip` matching messages are spared, and at most `limit` suffer.
    """

    kinds: tuple[str, ...] = KINDS
    rate: float = 1.0
    on: str = ""
    skip: int = 0
    limit: int | None = None
    late_s: float = 1.0
    seed: int = 0
    injected: list[tuple[str, bytes]] = field(default_factory=list, init=False)
    """Each fault so far, with the message that met it."""

    def __post_init__(self) -> None:
        if not self.kinds or not set(self.kinds) <= set(KINDS):
            raise ValueError(f"the kinds of fault are {', '.join(KINDS)}, not {self.kinds}")
        self._random = random.Random(self.seed)
        self._seen = 0

    def draw(self, message: bytes) -> str | None:
        if len(self.injected) == self.limit or not re.search(self.on, message.decode("latin-1")):
            return None
        self._seen += 1
        if self._seen <= self.skip or self._random.random() >= self.rate:
            return None
        self.injected.append((self._random.choice(self.kinds), message))
        return self.injected[-1][0]

    def toss(self) -> bool:
        return self._random.random() < 0.5

    def cut(self, reply: bytes) -> bytes:
        """Half of the blocks that are cut still end in a line feed, as if they were whole."""
        kept = reply[: self._random.randrange(1, max(len(reply) - 1, 2))]
        return kept + b"\n" if kept[:1] == b"#" and reply[-1:] == b"\n" and self.toss() else kept
