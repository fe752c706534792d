"""The resonator that every test file holds, from its circuit, and ways to write it down."""

import warnings

import numpy as np

import resobench

F_HZ = 2.445e9 + 50e3 * np.arange(201)


def impedance(f_hz=F_HZ):
    """A parallel RLC circuit: 25 ohms at 2.45 GHz, Q0 = 3000."""
    return 25 / (1 + 3000j * (f_hz / 2.45e9 - 2.45e9 / f_hz))


def reflection(f_hz=F_HZ, ohms=50):
    return (impedance(f_hz) - ohms) / (impedance(f_hz) + ohms)


def quantities(f_hz=F_HZ):
    s, z = reflection(f_hz), impedance(f_hz)
    return {
        **{"n": np.arange(len(s)), "hz": f_hz, "mhz": f_hz / 1e6, "ghz": f_hz / 1e9},
        **{"re": s.real, "im": s.imag, "mag": abs(s), "db": 20 * np.log10(abs(s))},
        **{"deg": np.angle(s, deg=True), "rad": np.angle(s), "rl": -20 * np.log10(abs(s))},
        **{"r": z.real, "x": z.imag, "z": abs(z), "zdeg": np.angle(z, deg=True)},
        **{"g": (1 / z).real, "b": (1 / z).imag, "swr": (1 + abs(s)) / (1 - abs(s))},
    }


def rows(layout, f_hz=F_HZ):
    """A line for each point, from a layout such as "{hz},{re},{im}"."""
    columns = {name: values.tolist() for name, values in quantities(f_hz).items()}
    points = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
    return "".join(layout.format(**point) + "\n" for point in points)


def read_noting(path, **keywords):
    """The network, and the warnings as one text. Nobody else's warning may get through."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("error")
        warnings.simplefilter("always", resobench.ResobenchWarning)
        network = resobench.read(path, **keywords)
    return network, " ".join(str(warning.message) for warning in caught)


def read_text(folder, text, name="sweep.txt", **keywords):
    path = folder / name
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return read_noting(path, **keywords)


def assert_is_the_resonator(network, ohms=50, phase=True):
    wanted = reflection(ohms=ohms)
    np.testing.assert_allclose(network.f, F_HZ, rtol=1e-12)
    np.testing.assert_allclose(network.s[:, 0, 0], wanted if phase else abs(wanted), 0, 1e-9)
    assert (network.z0 == ohms).all()
