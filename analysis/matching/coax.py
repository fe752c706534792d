"""Nominal figures of common coaxial cables. docs/matching.md gives their sources."""

import re

from ..errors import InputError
from .lines import Cable

_M_PER_100_FT = 30.48

# Ohms, velocity factor, and k1 and k2 of the loss k1 sqrt(MHz) + k2 MHz in dB per 100 ft.
_TABLE = {
    "RG-6": (75.0, 0.66, 0.263, 0.00159),  # Belden 8215
    "RG-8": (50.0, 0.66, 0.169, 0.00204),  # Belden 8237
    "RG-8X": (50.0, 0.82, 0.269, 0.00572),  # Belden 9258
    "RG-58": (50.0, 0.66, 0.453, 0.00836),  # Belden 8259
    "RG-59": (75.0, 0.66, 0.321, 0.00174),  # Belden 8263
    "RG-174": (50.0, 0.66, 0.762, 0.00955),  # Belden 8216
    "RG-213": (50.0, 0.66, 0.190, 0.00216),  # Belden 8267
    "LMR-240": (50.0, 0.84, 0.243, 0.00032),
    "LMR-400": (50.0, 0.85, 0.120, 0.00031),
}

CABLES = {
    name: Cable(ohm, vf, 0.0, k1 / 1e3 / _M_PER_100_FT, k2 / 1e6 / _M_PER_100_FT, name)
    for name, (ohm, vf, k1, k2) in _TABLE.items()
}


def coax(name: str) -> Cable:
    """The cable of that name, however it is spelt: RG-58, rg58 or RG 58/U."""
    for known, cable in CABLES.items():
        if _bare(known) == _bare(str(name)):
            return cable
    raise InputError(
        f"The cable {name!r} is not in the table: {', '.join(CABLES)}. "
        "For another, give --z0, --vf and --loss."
    )


def _bare(name: str) -> str:
    return re.sub(r"/U$|[-_ ]", "", name.strip().upper())
