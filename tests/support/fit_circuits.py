"""Sweeps of circuits and of equations of motion, whose Q follows from the parts alone."""

import numpy as np
import skrf
from fit_sweeps import network, noise
from scipy.integrate import solve_ivp
from scipy.signal import lfilter


def tank(f, r, x, f0):
    """The impedance of R, L and C in series, where `x` is the coil's reactance at f0."""
    return r + 1j * x * (f / f0 - f0 / f)


def cable(f, delay_s, loss=1.0):
    return loss * np.exp(-2j * np.pi * f * delay_s)


def axis(f0, q_t, widths=10.0, points=401):
    return f0 * (1 + widths / q_t * np.linspace(-0.5, 0.5, points))


def two_port(rng, q_0, q_ext_1, q_ext_2):
    """A series resonator between two ideal transformers, behind unlike lossy cables."""
    f = axis(1e9, 1 / (1 / q_0 + 1 / q_ext_1 + 1 / q_ext_2))
    r_1, r_2 = 1 / q_ext_1, 1 / q_ext_2
    loop = tank(f, 1 / q_0, 1, 1e9) + r_1 + r_2
    a, b = cable(f, 40e-9, 0.9), cable(f, 90e-9, 0.8)
    through = 2 * np.sqrt(r_1 * r_2) / loop * a * b
    s = np.array([[(1 - 2 * r_1 / loop) * a * a, through], [through, (1 - 2 * r_2 / loop) * b * b]])
    return skrf.Network(
        f=f, s=s.transpose(2, 0, 1) + 3e-4 * noise(rng, 4 * len(f)).reshape(-1, 2, 2)
    )


def overdriven(rng, pull):
    """A notch of Qt 1e5 whose frequency falls by `pull` linewidths at full energy, swept up."""
    x = np.linspace(-6, 6, 401)
    roots = [np.roots([4, -4 * v, 1, -(v + pull)]) for v in x]
    y = np.array([z.real[abs(z.imag) < 1e-9].min() for z in roots])
    return network(5e9 * (1 + x / 1e5), 1 - 0.6 / (1 + 2j * y) + 1e-3 * noise(rng, len(x)))


def hurried(rng, rate):
    """A peak of Qt 1e8, swept at `rate` half linewidths in each time constant of its ring-down."""
    t = np.linspace(-16, 16, 401)
    motion = solve_ivp(
        lambda t, a: (1 - (1 + 1j * t) * a) / rate,
        t[[0, -1]],
        [1 / (1 + 1j * t[0])],
        t_eval=t,
        rtol=1e-6,
    )
    return network(1.3e9 * (1 + t / 2e8), 0.5 * motion.y[0] + 1e-3 * noise(rng, len(t)))


def smeared(rng, lag):
    """A peak of Qt 1e5 seen through a receiver that lags by `lag` half linewidths."""
    t = np.linspace(-16, 16, 801)
    s, keep = 0.5 / (1 + 1j * t), np.exp(-(t[1] - t[0]) / lag)
    s = lfilter([1 - keep], [1, -keep], s, zi=[keep * s[0]])[0]
    return network(1e9 * (1 + t / 2e5), s + 1e-3 * noise(rng, len(t)))
