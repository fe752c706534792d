"""A simulated SCPI instrument: the common commands, the error queue and stored settings."""

from abc import abstractmethod
from collections.abc import Callable
from typing import ClassVar

from .channel import Channel
from .instrument import Instrument
from .parser import Call, CommandError, CommandTable, Handler, commands_in
from .receiver import Receiver

_QUEUE_DEPTH = 100


class ScpiInstrument(Instrument):
    """A query that it refuses gets no reply at all."""

    identity: str
    no_error: ClassVar[str] = '+0,"No error"'
    signed: ClassVar[bool] = True
    """Whether numbers come with a plus sign."""
    channel_suffixes: ClassVar[bool] = True
    separators: ClassVar[str] = ","

    def __init__(self, receiver: Receiver, variant: str | None, fixed_calibration: bool) -> None:
        super().__init__(receiver, variant, fixed_calibration)
        self.errors: list[CommandError] = []
        self.status = self._enabled = 0
        self.holds_back = True
        """Whether `*OPC?` waits for the sweep that was last triggered."""
        self._build()

    def _build(self) -> None:
        self.table = CommandTable(self.channel_suffixes)
        self.on("*IDN?", lambda _: self.identity)
        self.on("*OPT?", lambda _: '""')
        self.on("*OPC?", self._operation_complete)
        self.on("*WAI", self._operation_complete)
        self.on("*OPC", self._flag_completion)
        self.on("*CLS", self._clear_status)
        self.on("*ESR?", self._read_status)
        self.on("*STB?", self._status_byte)
        self.on("*ESE", self._enable_events, lambda: self._enabled)
        self.store("*SRE", "service request", "0")
        self.on("*RST", self.preset)
        self.on("SYSTem:PRESet", self.preset)
        self.on("SYSTem:ERRor[:NEXT]?", self.next_error)
        self.on("SYSTem:ERRor:COUNt?", lambda _: len(self.errors))
        self.declare()

    @abstractmethod
    def declare(self) -> None:
        """Add this model's commands, and put it in its start-up state."""

    def on(self, pattern: str, handler: Handler, query: Callable[[], object] | None = None) -> None:
        """Add a command, and with `query` its query form too."""
        self.table.add(pattern, handler)
        if query:
            self.table.add(f"{pattern}?", lambda _: query())

    def store(self, pattern: str, key: str, value: str, words: str | None = None) -> None:
        """A setting that is only kept: one of `words`, or else any text."""
        self.settings[key] = value

        def write(call: Call) -> None:
            self.settings[key] = call.choice(words) if words else call.text()

        self.on(pattern, write, lambda: self.settings[key])

    def store_switch(self, pattern: str, key: str, value: bool) -> None:
        self.settings[key] = self.show(value)
        self.on(
            pattern,
            lambda call: self.settings.update({key: self.show(call.truth())}),
            lambda: self.settings[key],
        )

    def is_on(self, key: str) -> bool:
        return self.settings[key] == self.show(True)

    def show(self, value: object) -> str:
        sign = "+" if self.signed else ""
        if isinstance(value, bool):
            return str(int(value))
        if isinstance(value, int):
            return f"{value:{sign}d}"
        return f"{value:{sign}.14E}" if isinstance(value, float) else str(value)

    def respond(self, message: bytes) -> bytes:
        replies = []
        for header, arguments in commands_in(message.decode("latin-1"), self.separators):
            try:
                handler, suffixes = self.table.find(header)
                reply = handler(Call(arguments, suffixes))
            except CommandError as error:
                self.note_refusal(header)
                self.queue(error)
                if -200 < error.code < 0:  # the parser gives up on the rest of the line
                    break
                continue
            if header.endswith("?"):
                text = reply if isinstance(reply, bytes) else self.show(reply).encode("latin-1")
                replies.append(text)
        return b";".join(replies) + b"\n" if replies else b""

    def queue(self, error: CommandError) -> None:
        self.status |= {1: 32, 2: 16}.get(-error.code // 100, 8)
        if len(self.errors) < _QUEUE_DEPTH:
            self.errors.append(error)
        else:
            self.errors[-1] = CommandError(-350)

    def queue_fault(self) -> None:
        self.queue(CommandError(-310))

    def next_error(self, _: Call) -> str:
        if not self.errors:
            return self.no_error
        error = self.errors.pop(0)
        return f'{self.show(error.code)},"{error.text}"'

    def _operation_complete(self, _: Call) -> int:
        if self.holds_back:
            self.channel.wait()
        return 1

    def _flag_completion(self, call: Call) -> None:
        self.status |= self._operation_complete(call)

    def _enable_events(self, call: Call) -> None:
        self._enabled = round(call.number()) & 255

    def _status_byte(self, _: Call) -> int:
        return 4 * bool(self.errors) + 32 * bool(self.status & self._enabled)

    def _clear_status(self, _: Call) -> None:
        self.errors, self.status = [], 0

    def _read_status(self, _: Call) -> int:
        status, self.status = self.status, 0
        return status

    def preset(self, _: Call) -> None:
        """The traces and the calibration are gone."""
        self.channel = Channel(self.specs, self.channel.receiver, fixed_calibration=False)
        self.channel.corrected = False
        self._build()
