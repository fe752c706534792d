"""Sweep a vector network analyser, fit resonances for Q, and match the load.

The names in `__all__` are the public API. Each is imported on first use, so that the command
line starts without numpy.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from resobench import design, extract
    from resobench.acquire.calibration import Calibration, load_calibration
    from resobench.acquire.vna import Vna, connect
    from resobench.errors import (
        InputError,
        InstrumentError,
        NoMatchError,
        NoResonanceError,
        ResobenchError,
        ResobenchWarning,
    )
    from resobench.files.reader import read
    from resobench.files.writer import write
    from resobench.fits import Resonance, fit, fit_all
    from resobench.matches import Design, Trim, match, trim
    from resobench.replays import replay
    from resobench.runs.runner import run
    from resobench.runs.table import load_run
    from resobench.web.report import report

__version__ = "0.1.0"

__all__ = [
    "Calibration",
    "Design",
    "InputError",
    "InstrumentError",
    "NoMatchError",
    "NoResonanceError",
    "ResobenchError",
    "ResobenchWarning",
    "Resonance",
    "Trim",
    "Vna",
    "connect",
    "design",
    "extract",
    "fit",
    "fit_all",
    "load_calibration",
    "load_run",
    "match",
    "read",
    "replay",
    "report",
    "run",
    "trim",
    "write",
]

_HOMES = {
    "acquire.calibration": ("Calibration", "load_calibration"),
    "acquire.vna": ("Vna", "connect"),
    "errors": (
        "InputError",
        "InstrumentError",
        "NoMatchError",
        "NoResonanceError",
        "ResobenchError",
        "ResobenchWarning",
    ),
    "files.reader": ("read",),
    "files.writer": ("write",),
    "fits": ("Resonance", "fit", "fit_all"),
    "matches": ("Design", "Trim", "match", "trim"),
    "replays": ("replay",),
    "runs.runner": ("run",),
    "runs.table": ("load_run",),
    "web.report": ("report",),
}

if not TYPE_CHECKING:  # a type checker would otherwise accept any misspelt name

    def __getattr__(name: str) -> object:
        if name in ("design", "extract"):
            return import_module(f"{__name__}.{name}")
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"{__name__}.{home}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
