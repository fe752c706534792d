"""`resobench replay` on a folder, beside a plain loop of scikit-rf's reader and Qfactor.

Run: python benchmarks/replay.py

Both are whole processes, timed by the wall clock with their start-up. The loop takes minutes, so
it is timed on 200 sweeps and scaled up; `--loop-sweeps 2000` runs it on all. Memory is the peak
resident size of the command and its workers, on a quarter of the folder and on the whole.
"""

import argparse
import contextlib
import csv
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
import skrf

import resobench

TARGET = 10
MOST_GROWTH = 1.1
LOOP = """
import sys, time, pathlib, skrf
from skrf.qfactor import Qfactor
paths = sorted(pathlib.Path(sys.argv[1]).rglob("*.s1p"))[: int(sys.argv[2])]
began = time.perf_counter(), time.process_time()
for path in paths:
    network = skrf.Network()
    network.read_touchstone(str(path))
    fitter = Qfactor(network, "reflection")
    print(fitter.Q_unloaded(fitter.fit()))
print(time.perf_counter() - began[0], time.process_time() - began[1])
"""


def make_sweeps(folder, count, points):
    """A drifting cavity with noise; the first quarter is in a folder of its own. Gives each Q0."""
    rng = np.random.default_rng(0)
    f_hz = np.linspace(2.445e9, 2.455e9, points)
    q_0 = rng.uniform(2500, 3500, count)
    for number in range(count):
        f0_hz = 2.45e9 + rng.normal(0, 2e5)
        z = 25 / (1 + 1j * q_0[number] * (f_hz / f0_hz - f0_hz / f_hz))
        s = (z - 50) / (z + 50) + rng.normal(0, 1e-3, (points, 2)).view(complex)[:, 0]
        part = folder / ("a" if number < count // 4 else "b")
        part.mkdir(exist_ok=True)
        resobench.write(skrf.Network(f=f_hz, s=s), part / f"{number:06}.s1p")
    return q_0


def replay(folder, out):
    """Wall time, CPU time and peak memory of the command with its workers."""
    command = [sys.executable, "-m", "resobench", "replay", str(folder), "--csv"]
    cpu, peak = {}, 0
    began = time.perf_counter()
    with out.open("w") as table:
        process = psutil.Popen(command, stdout=table, stderr=subprocess.DEVNULL)
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                cpu |= {one.pid: sum(one.cpu_times()[:2]) for one in family}
                peak = max(peak, sum(one.memory_info().rss for one in family))
            time.sleep(0.1)
    if process.returncode:
        raise SystemExit(f"The replay ended with status {process.returncode}.")
    return time.perf_counter() - began, sum(cpu.values()), peak / 1e6


def loop(folder, sweeps, scale):
    began = time.perf_counter()
    command = [sys.executable, "-c", LOOP, str(folder), str(sweeps)]
    *q_0, last = subprocess.check_output(command, text=True).splitlines()
    wall, cpu = map(float, last.split())
    return time.perf_counter() - began + wall * (scale - 1), cpu * scale, np.array(q_0, float)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sweeps", type=int, default=2000)
    parser.add_argument("--points", type=int, default=1601)
    parser.add_argument("--loop-sweeps", type=int, default=200)
    args = parser.parse_args()
    looped = min(args.loop_sweeps, args.sweeps)
    with tempfile.TemporaryDirectory() as name:
        folder, out = Path(name, "sweeps"), Path(name, "table.csv")
        folder.mkdir()
        truth = make_sweeps(folder, args.sweeps, args.points)
        *_, quarter_mb = replay(folder / "a", out)
        wall, cpu, whole_mb = replay(folder, out)
        ours = np.array([row["q_0"] for row in csv.DictReader(out.read_text().splitlines())], float)
        their_wall, their_cpu, theirs = loop(folder, looped, args.sweeps / looped)
    print(f"{args.sweeps} sweeps of {args.points} points, {psutil.cpu_count()} cores")
    for who, times, q_0 in (
        ("resobench replay", (wall, cpu), ours),
        (f"scikit-rf, from {looped}", (their_wall, their_cpu), theirs),
    ):
        error = abs(q_0 / truth[: len(q_0)] - 1).max()
        print(f"{who:22} wall {times[0]:6.1f} s  CPU {times[1]:6.1f} s  worst Q0 error {error:.2%}")
    print(f"{their_wall / wall:.1f} times faster (target: {TARGET}), {their_cpu / cpu:.1f} by CPU")
    print(
        f"Peak memory {quarter_mb:.0f} MB for a quarter of the sweeps, {whole_mb:.0f} MB for all: "
        f"{whole_mb / quarter_mb:.2f} times (target: under {MOST_GROWTH})"
    )
    return int(their_wall / wall < TARGET or whole_mb > MOST_GROWTH * quarter_mb)


if __name__ == "__main__":
    raise SystemExit(main())
