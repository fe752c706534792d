"""The S-parameters that a `Network` really holds.

A single trace travels as a one-port network whatever it measures. `network.params["parameter"]`
then names it: "S21", say, or None when its source did not tell. Without that key it is S11.
A trace without phase is stored as real, non-negative numbers.
"""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .arrays import Complexes, Floats
from .errors import InputError

if TYPE_CHECKING:
    from skrf import Network

_NAME = re.compile(r"S(?:([1-9])([1-9])|([1-9][0-9]{0,2})[,_]([1-9][0-9]{0,2}))", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Trace:
    """One S-parameter against frequency. `z0` is the receiving port's reference, per point."""

    parameter: str | None
    f_hz: Floats
    s: Complexes
    z0: Complexes

    @property
    def is_reflection(self) -> bool | None:
        """Whether this is an Sii; None when the parameter is unknown."""
        if self.parameter is None:
            return None
        receiver, source = ports_of(self.parameter)
        return receiver == source

    @property
    def is_constant(self) -> bool:
        return bool(np.all(self.s == self.s[0]))

    @property
    def magnitude_only(self) -> bool:
        """Whether the phase is missing: nothing physical varies and yet stays exactly real."""
        return not (self.s.imag.any() or (self.s.real < 0).any() or self.is_constant)

    @property
    def is_filler(self) -> bool:
        """Whether this is what instruments write for "not measured": all zero, or all one."""
        return self.is_constant and bool(abs(self.s[0]) < 1e-9 or self.s[0] == 1)


def ports_of(parameter: str) -> tuple[int, int]:
    """The receiving and the driven port, counted from 1: (2, 1) for "S21" or "S2,1"."""
    found = _NAME.fullmatch(parameter.strip())
    if not found:
        raise InputError(f"{parameter!r} is not an S-parameter. Write it as S11 or S21.")
    receiver, source = (int(group) for group in found.groups() if group)
    return receiver, source


def name_of(receiver: int, source: int) -> str:
    """The usual name of a parameter; a comma parts the ports once either has two digits."""
    return f"S{receiver}{source}" if max(receiver, source) < 10 else f"S{receiver},{source}"


def single_trace(
    f_hz: Floats, s: Complexes, parameter: str | None, z0: complex | Complexes = 50.0
) -> Network:
    """The one-port network that carries one trace."""
    from skrf import Frequency, Network

    axis = Frequency.from_f(f_hz, unit="Hz")
    return Network(frequency=axis, s=s.reshape(-1, 1, 1), z0=z0, params={"parameter": parameter})


def all_traces(network: Network) -> list[Trace]:
    """Every parameter in the order S11, S21, ..., S12, S22, ..., measured or not."""
    f_hz, s, z0 = network.f, network.s, network.z0
    if len(f_hz) == 0:
        raise InputError("The sweep has no points.")
    count = s.shape[1]
    if count == 1:
        name = (network.params or {}).get("parameter", "S11")
        return [Trace(name, f_hz, s[:, 0, 0], z0[:, 0])]
    return [
        Trace(name_of(i + 1, j + 1), f_hz, s[:, i, j], z0[:, i])
        for j in range(count)
        for i in range(count)
    ]


def measured_traces(network: Network) -> list[Trace]:
    """The traces that are neither filler nor an exact copy of an earlier one."""
    kept: list[Trace] = []
    for trace in all_traces(network):
        if not trace.is_filler and not any(np.array_equal(trace.s, old.s) for old in kept):
            kept.append(trace)
    return kept


def select(network: Network, parameter: str) -> Trace:
    """The trace of that name. A lone trace of unknown parameter takes the name given."""
    name = name_of(*ports_of(parameter))
    traces = all_traces(network)
    for trace in traces:
        if trace.parameter in (name, None):
            if len(traces) > 1 and trace.is_filler:
                raise InputError(f"{name} was not measured in this sweep. {_offer(network)}")
            return Trace(name, trace.f_hz, trace.s, trace.z0)
    raise InputError(f"This sweep has no {name}. {_offer(network)}")


def _offer(network: Network) -> str:
    names = [str(trace.parameter) for trace in measured_traces(network)]
    return f"It holds {', '.join(names[:16])}." if names else "It holds no measured trace."
