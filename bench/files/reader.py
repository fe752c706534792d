"""A sweep from a file."""

from __future__ import annotations

import re
from os import PathLike, fspath
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from resobench.analysis.traces import ports_of, single_trace
from resobench.errors import InputError

from .stamp import find_stamp

if TYPE_CHECKING:
    from skrf import Network


def read(path: str | PathLike[str], *, columns: str | None = None, param: str | None = None, cal: Any = None) -> Network:
    """Read Touchstone, or bare columns."""
    import skrf

    try:
        lines = Path(path).read_text(encoding="latin1").splitlines()
        if columns:
            unit, *names = columns.lower().split(",")
            rows = [re.split(r"[,\s]+", x.strip()) for x in lines if re.match(r"\s*[0-9]", x)]
            v = np.array(rows, float)
            v = v[np.argsort(v[:, 0], kind="stable")]
            if names[0] == "re":
                s = v[:, 1] + 1j * v[:, 2]
            else:
                s = (10 ** (v[:, 1] / 20) if names[0] == "db" else v[:, 1]) + 0j
                if len(names) > 1:
                    s *= np.exp(1j * (np.radians(v[:, 2]) if names[1] == "deg" else v[:, 2]))
            net = single_trace(v[:, 0] * 1000.0 ** ["hz", "khz", "mhz", "ghz"].index(unit), s, None)
        else:
            net = skrf.Network()
            net.read_touchstone(fspath(path))
            stamp = find_stamp(enumerate(lines))
            if stamp and stamp.padded:
                i, j = ports_of(str(stamp.params.get("parameter", "S11")))
                net = single_trace(net.f, net.s[:, i - 1, j - 1], None, net.z0[:, 0])
            net.params = dict(stamp.params) if stamp else {}
    except (OSError, ValueError, IndexError) as error:
        raise InputError(f"Cannot read {path}: {error}") from None
    net.params["source"] = fspath(path)
    if cal is not None:
        from resobench.acquire.calibration import as_calibration

        net = as_calibration(cal).apply(net)
    return net
