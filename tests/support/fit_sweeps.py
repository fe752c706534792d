"""Seeded sweeps with a known answer, and their Cramer-Rao bounds. Nothing here is the fitter's."""

from dataclasses import dataclass, replace

import numpy as np
import skrf

GEOMETRIES = ("reflection", "transmission", "notch")


def network(f, s, parameter="S21"):
    axis = skrf.Frequency.from_f(f, unit="Hz")
    return skrf.Network(frequency=axis, s=s, params={"parameter": parameter})


def line(f, f0, q_t):
    return 1 / (1 + 1j * q_t * (f - f0) * (f + f0) / (f * f0))


def noise(rng, count, memory=0.0):
    """Complex noise with unit deviation in each part; `memory` links neighbouring points."""
    values = rng.normal(size=count) + 1j * rng.normal(size=count)
    for n in range(1, count if memory else 0):
        values[n] = memory * values[n - 1] + np.sqrt(1 - memory**2) * values[n]
    return values


def log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


@dataclass(frozen=True)
class Case:
    """A resonator and how it is swept. `span` is in linewidths and `offset` in spans.

    `turns` is the cable's phase across the sweep, `snr` the circle's radius over the deviation of
    each part of the noise, and `leakage` a share of a transmission circle's diameter.
    """

    geometry: str = "reflection"
    f0: float = 2.45e9
    q_t: float = 2000.0
    coupling: float = 0.5
    points: int = 401
    span: float = 10.0
    offset: float = 0.0
    turns: float = 0.0
    gain: float = 1.0
    phase: float = 0.0
    tilt: float = 0.0
    leakage: complex = 0.0
    snr: float = 300.0

    @property
    def q_0(self):
        return self.q_t * (1 + self.coupling)

    @property
    def share(self):
        return self.coupling / (1 + self.coupling)

    @property
    def parameter(self):
        return "S11" if self.geometry == "reflection" else "S21"

    @property
    def width(self):
        return self.f0 / self.q_t

    @property
    def delay(self):
        return self.turns / (self.span * self.width)

    @property
    def sigma(self):
        radius = self.share if self.geometry == "reflection" else self.share / 2 / np.cos(self.tilt)
        return self.gain * radius / self.snr

    def axis(self):
        low, high = self.f0 + self.span * self.width * (self.offset + np.array([-0.5, 0.5]))
        return np.linspace(max(low, self.f0 / 20), high, self.points)

    def clean(self, f):
        circle = self.share * line(f, self.f0, self.q_t)
        ideal = {
            "reflection": 2 * circle - 1,
            "transmission": circle + self.share * self.leakage,
            "notch": 1 - circle * (1 + 1j * np.tan(self.tilt)),
        }[self.geometry]
        return (
            self.gain * ideal * np.exp(1j * (self.phase - 2 * np.pi * self.delay * (f - self.f0)))
        )

    def values(self, rng, f, memory=0.0):
        return self.clean(f) + self.sigma * noise(rng, len(f), memory)

    def sweep(self, rng):
        f = self.axis()
        return network(f, self.values(rng, f), self.parameter)

    def bounds(self, f=None):
        """The least standard deviations of Qt and Q0 that an unbiased fit can have."""
        f, step = self.axis() if f is None else f, 1e-5
        moves = [("q_t", self.q_t), ("coupling", 1 + self.coupling), ("f0", self.width)]
        moves += [("turns", 1), ("phase", 1)]
        moves += {
            "reflection": [("gain", self.gain)],
            "notch": [("gain", self.gain), ("tilt", 1)],
            "transmission": [("leakage", 1), ("leakage", 1j)],
        }[self.geometry]
        slopes = np.array(
            [
                replace(self, **{key: getattr(self, key) + step * unit}).clean(f)
                - replace(self, **{key: getattr(self, key) - step * unit}).clean(f)
                for key, unit in moves
            ]
        ) / (2 * step * self.sigma)
        covariance = np.linalg.inv((slopes @ slopes.conj().T).real)
        return self.q_t * np.sqrt(covariance[0, 0]), self.q_0 * np.sqrt(covariance[:2, :2].sum())


def draw(rng, **fixed):
    """One case of the benchmark's population, but for the fields given."""
    geometry = fixed.get("geometry") or GEOMETRIES[rng.integers(3)]
    case = Case(
        geometry=geometry,
        f0=log_uniform(rng, 1e7, 2e10),
        q_t=log_uniform(rng, 50, 2e6),
        coupling=log_uniform(rng, 0.05, 20),
        points=int(rng.choice([201, 401, 801, 1601])),
        span=log_uniform(rng, 3, 60),
        offset=rng.uniform(-0.2, 0.2),
        turns=rng.uniform(-3, 3),
        gain=log_uniform(rng, 1e-3, 10),
        phase=rng.uniform(-np.pi, np.pi),
        tilt=rng.uniform(-0.7, 0.7) * (geometry == "notch"),
        leakage=rng.uniform(0, 0.1) * np.exp(2j * np.pi * rng.random()),
        snr=log_uniform(rng, 5, 1000),
    )
    return replace(case, **fixed)


def is_right(case, q_t, q_0, f=None):
    """Whether both are within five bounds, or 1 %, of the truth."""
    return all(
        found is not None and abs(found - truth) <= max(5 * bound, 0.01 * truth)
        for found, truth, bound in zip(
            (q_t, q_0), (case.q_t, case.q_0), case.bounds(f), strict=True
        )
    )


EMPTY_KINDS = ("noise", "cable", "slope", "ripple", "glitch", "step", "wander")


def empty(rng, kind):
    """A sweep with no resonance in it."""
    points = int(rng.choice([101, 201, 401, 801, 1601]))
    u = np.linspace(-1, 1, points)
    f = log_uniform(rng, 1e7, 2e10) * (1 + log_uniform(rng, 1e-4, 0.9) * u)
    sigma = log_uniform(rng, 1e-4, 0.1)
    s = np.full(points, float(kind != "noise"), complex)
    if kind != "cable":
        s *= 1 + rng.uniform(-0.3, 0.3) * u + rng.uniform(-0.1, 0.1) * u**2 * rng.integers(2)
    for _ in range(rng.integers(1, 4) if kind == "ripple" else 0):
        turns = log_uniform(rng, 0.5, 20)
        s += log_uniform(rng, 0.01, 0.3) * np.exp(-1j * np.pi * (turns * u + 2 * rng.random()))
    for _ in range(rng.integers(1, 4) if kind == "glitch" else 0):
        s[rng.integers(points)] += log_uniform(rng, 3 * sigma, 3) * noise(rng, 1)[0]
    if kind == "step":
        s[rng.integers(points) :] *= 1 + log_uniform(rng, 0.003, 0.2) * noise(rng, 1)[0]
    s += sigma * noise(rng, points, rng.uniform(0.5, 0.97) if kind == "wander" else 0.0)
    s *= log_uniform(rng, 1e-3, 1) * np.exp(
        1j * np.pi * (rng.uniform(-3, 3) * u + 2 * rng.random())
    )
    return network(f, s, rng.choice(["S11", "S21"]))


def several(rng, f, modes, geometry, sigma, turns=0.0):
    """A sum of resonances, each (f0, Qt, complex diameter), on the geometry's background."""
    total = sum(diameter * line(f, f0, q_t) for f0, q_t, diameter in modes)
    s = {"reflection": total - 1, "transmission": total, "notch": 1 - total}[geometry]
    s = s * np.exp(2j * np.pi * (rng.random() - turns * (f - f[0]) / (f[-1] - f[0])))
    return network(f, s + sigma * noise(rng, len(f)), "S11" if geometry == "reflection" else "S21")


def pair(rng, apart=1.0, snr=100.0, points=801):
    """Two resonances of like size, `apart` linewidths apart; and their (f0, Qt, diameter)."""
    geometry = GEOMETRIES[rng.integers(3)]
    f0, q_t, size = log_uniform(rng, 1e8, 1e10), log_uniform(rng, 200, 1e6), rng.uniform(0.1, 0.45)
    turn = rng.uniform(-np.pi, np.pi) if geometry == "transmission" else rng.uniform(-0.4, 0.4)
    modes = [
        (f0, q_t, size),
        (
            f0 * (1 + apart / q_t),
            q_t * rng.uniform(0.8, 1.25),
            size * rng.uniform(0.7, 1.3) * np.exp(1j * turn),
        ),
    ]
    f = f0 * (
        1 + (apart / 2 + rng.uniform(4, 10) * np.linspace(-1, 1, points) + rng.uniform(-1, 1)) / q_t
    )
    return several(rng, f, modes, geometry, size / snr / np.sqrt(2), rng.uniform(-2, 2)), modes


def comb(rng, count, geometry="notch", points_each=1000, snr=100.0):
    """A wide sweep of unlike resonances, unevenly spaced; and their (f0, Qt, diameter)."""
    spacing = 10e6
    f = 4e9 + np.linspace(0, count * spacing, count * points_each + 1)
    modes = [
        (f0, f0 / (spacing * log_uniform(rng, 0.008, 0.06)), rng.uniform(0.15, 0.8))
        for f0 in 4e9 + spacing * (np.arange(count) + rng.uniform(0.2, 0.8, count))
    ]
    return several(rng, f, modes, geometry, 0.3 / snr, turns=count * spacing * 30e-9), modes
