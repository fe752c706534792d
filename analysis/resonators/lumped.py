"""A resistor, an inductor and a capacitor, all in series or all in parallel."""

import math

import numpy as np

from ..arrays import Complexes, Floats


def detuning(f_hz: Floats, f0_hz: float) -> Floats:
    """t = f/f0 - f0/f."""
    return f_hz / f0_hz - f0_hz / f_hz


def frequency_at(t: Floats, f0_hz: float) -> Floats:
    """The inverse of `detuning`."""
    return f0_hz * np.exp(np.arcsinh(t / 2))


def loaded_q(q_0: float, q_ext: float) -> float:
    return 1 / (1 / q_0 + 1 / q_ext)


def rlc_frequency(l_h: float, c_f: float) -> float:
    return 1 / (2 * math.pi * math.sqrt(l_h * c_f))


def rlc_q(r_ohm: float, l_h: float, c_f: float, *, parallel: bool) -> float:
    """The Q that a resistance gives: Q0 for the circuit's own, Qext for the line's."""
    reactance = math.sqrt(l_h / c_f)
    return r_ohm / reactance if parallel else reactance / r_ohm


def reflection(
    f_hz: Floats, f0_hz: float, q_0: float, q_ext: float, *, parallel: bool
) -> Complexes:
    """S11 of the circuit at the end of the line that gives it `q_ext`."""
    load = q_ext * (1 / q_0 + 1j * detuning(f_hz, f0_hz))  # Y Z0 if parallel, else Z / Z0
    return np.asarray((load - 1) / (load + 1) * (-1 if parallel else 1), dtype=complex)
