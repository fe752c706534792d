"""Reading a large two-port, beside scikit-rf's reader. Run: python benchmarks/read.py

The same random numbers are written in several styles. Each file is read by both in turn, in one
process, and the least CPU time of each counts. Both must give the same values.
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
import skrf

import resobench

TARGET = 3
# How analysers write their rows: the option line, the format of a value, and the line end.
STYLES = {
    "8 digits, dB, CRLF": ("# Hz S DB R 50", "%.8g", "\r\n"),
    "10 digits, RI": ("# Hz S RI R 50", "%.9e", "\n"),
    "16 digits, padded, RI": ("# Hz S RI R 50", "%+24.15E", "\n"),
}


def by_scikit_rf(path):
    network = skrf.Network()
    network.read_touchstone(str(path))
    return network


def make_files(folder, points):
    f_hz = np.linspace(1e9, 2e9, points)
    values = np.random.default_rng(0).normal(size=(points, 8))
    network = skrf.Network(f=f_hz, s=values.view(complex).reshape(-1, 2, 2))
    yield "17 digits, RI (ours)", resobench.write(network, folder / "ours.s2p")
    for number, (name, (options, style, end)) in enumerate(STYLES.items()):
        path = folder / f"{number}.s2p"
        formats = ["%.0f"] + [style] * 8
        table = np.column_stack([f_hz, values])
        with path.open("wb") as file:
            np.savetxt(file, table, formats, newline=end, header=options, comments="")
        yield name, path


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=100_001)
    parser.add_argument("--repeats", type=int, default=7)
    args = parser.parse_args()
    print(f"{args.points} points, CPU time, best of {args.repeats} taken in turn")
    ratios = []
    with tempfile.TemporaryDirectory() as folder:
        for name, path in make_files(Path(folder), args.points):
            np.testing.assert_allclose(resobench.read(path).s, by_scikit_rf(path).s, 1e-13)
            times = {resobench.read: [], by_scikit_rf: []}
            for _ in range(args.repeats):
                for read, spent in times.items():
                    began = time.process_time()
                    read(path)
                    spent.append(time.process_time() - began)
            ours, theirs = map(min, times.values())
            ratios.append(theirs / ours)
            print(
                f"{name:22} {path.stat().st_size / 1e6:5.1f} MB  resobench {ours:.3f} s  "
                f"scikit-rf {theirs:.3f} s  {ratios[-1]:.1f} times faster"
            )
    print(f"At least {min(ratios):.1f} times faster (target: {TARGET})")
    return int(min(ratios) < TARGET)


if __name__ == "__main__":
    raise SystemExit(main())
