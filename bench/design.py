"""Resonator formulas forwards: sizes, frequencies, Q factors and responses.

Quantities are SI floats or text such as "20mm". Results print as tables and have `.plot()`.
"""

from resobench.resonators.design_cavities import Cavity, cavity
from resobench.resonators.design_filters import Filter, filter
from resobench.resonators.design_joins import Junction, join
from resobench.resonators.design_lines import LineMode, RingMode, line, ring
from resobench.resonators.design_rlc import Rlc, rlc

__all__ = [
    "Cavity",
    "Filter",
    "Junction",
    "LineMode",
    "RingMode",
    "Rlc",
    "cavity",
    "filter",
    "join",
    "line",
    "ring",
    "rlc",
]
