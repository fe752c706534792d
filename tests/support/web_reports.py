"""Sweeps and runs to report, and a report read back as text."""

from collections import defaultdict
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import skrf
from runs_support import FakeClock, plan_of, run_by

import resobench

MARKUP = "<img src=x onerror=alert(1)></td><script>alert(2)</script>&amp;"


def save(path, f0_hz=1e9, q_0=2000, coupling=0.5, seed=0, **params):
    """The reflection of a parallel RLC on 50 ohm, with noise."""
    f_hz = f0_hz * (1 + np.linspace(-6, 6, 101) / q_0)
    y = (1 + 1j * q_0 * (f_hz / f0_hz - f0_hz / f_hz)) / coupling
    noise = np.random.default_rng(seed).normal(0, 1e-3, (101, 2)) @ [1, 1j]
    sweep = skrf.Network(f=f_hz, f_unit="Hz", s=(1 - y) / (1 + y) + noise, z0=50, params=params)
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    return resobench.write(sweep, path)


def run(folder, *measurements, clock=None, hooks=None, **options):
    run_by(clock or FakeClock(), plan_of(*measurements, **options), folder, **hooks or {})
    return folder


class Page(HTMLParser):
    """By the id of each section: its text, its tables as lists of dicts, and its captions."""

    def __init__(self, path):
        super().__init__()
        self.html = Path(path).read_text(encoding="utf-8")
        self.text, self.tables = defaultdict(str), defaultdict(list)
        self.captions, self.links = defaultdict(list), set()
        self._section, self._into = "header", None
        self.feed(self.html)

    def rows(self, section, table=0):
        headers, *rows = self.tables[section][table]
        return [dict(zip(headers, row, strict=False)) for row in rows]

    def handle_starttag(self, tag, attrs):
        self.links |= {value[:22] for name, value in attrs if name in ("src", "href")}
        tables = self.tables[self._section]
        if tag in ("section", "header", "footer", "style"):
            self._section = dict(attrs).get("id", tag)
        elif tag == "table":
            tables.append([])
        elif tag == "tr":
            tables[-1].append([])
        elif tag in ("td", "th", "figcaption"):
            self._into = self.captions[self._section] if tag == "figcaption" else tables[-1][-1]
            self._into.append("")

    def handle_endtag(self, tag):
        if tag in ("td", "th", "figcaption"):
            self._into = None

    def handle_data(self, data):
        self.text[self._section] += data
        if self._into is not None:
            self._into[-1] += data
