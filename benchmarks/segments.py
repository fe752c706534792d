"""What placing the points evenly round the Q circle gains over a linear sweep of equal time.

Each simulated resonator is swept repeatedly in both ways, with the same number of points and IF
bandwidth, and the scatter of the fitted Q is compared. Usage: segments.py [REPEATS]
"""

import sys

import numpy as np

import resobench
from resobench.acquire.finding import LINEWIDTHS, POINTS, SEGMENTS
from resobench.analysis.search import round_the_circle

BENCHES = {"cavity": "S11", "transmission": "S21", "notch": "S21"}


def scatter(vna, repeats, **settings):
    fits = [resobench.fit(vna.sweep(**settings)) for _ in range(repeats)]
    return np.std([(one.q_t, one.q_0) for one in fits], axis=0, ddof=1)


def main(repeats=400):
    print(f"Scatter of a linear sweep over that of a segmented one, {repeats} sweeps each")
    print(f"(each ratio is uncertain by {100 / repeats**0.5:.0f} %)")
    for device, param in BENCHES.items():
        with resobench.connect(f"sim:pna:{device}") as vna:
            first = resobench.fit(vna.sweep(param=param))
            half = LINEWIDTHS * first.bandwidth_hz / 2
            low, high = first.f0_hz - half, first.f0_hz + half
            pieces = round_the_circle(
                (low, high), first.f0_hz, first.bandwidth_hz, POINTS, SEGMENTS
            )
            linear = scatter(vna, repeats, param=param, start=low, stop=high, points=POINTS)
            q_t, q_0 = linear / scatter(vna, repeats, param=param, segments=pieces)
        print(
            f"{device:13} Qt {q_t:.2f}  Q0 {q_0:.2f}  Qt as from {q_t**2:.1f} times the sweep time"
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
