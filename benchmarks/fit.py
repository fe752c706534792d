"""The blind fit beside scikit-rf's Qfactor and resonator_tools, on seeded sweeps.

The population: the three geometries; Qt 50 to 2e6; coupling 0.05 to 20; 201 to 1601 points; spans
of 3 to 60 linewidths, off centre by up to a fifth; up to 3 turns of cable phase either way; any
gain and phase; notch tilt up to 0.7 rad; leakage up to a tenth of a transmission circle's diameter;
a circle radius of 5 to 1000 times the noise. The peers are told the geometry, and resobench is not.
All are told the thru level, which no trace can tell. "Right" is Qt and Q0 both within five
Cramer-Rao bounds, or 1 %, of the truth. Qfactor's default plan ends in a loop with no cap; here
that is six steps, or for the timing two, the fewest that it can take. With the peers a run takes
about ten minutes.

Times are CPU times, the median over sweeps of the population with 1601 points. Memory is the peak
that tracemalloc sees during a fit. Usage: fit.py [--sweeps N] [--seed N] [--no-peers]
"""

import argparse
import contextlib
import io
import sys
import time
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
from skrf.qfactor import Qfactor

import resobench

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests" / "support"))
import fit_sweeps

KINDS = {"reflection": "reflection", "transmission": "transmission", "notch": "absorption"}


def ours(case, sweep):
    return resobench.fit(sweep, thru=case.gain)


def scikit_rf(case, sweep, plan="fwfwffffff"):
    fitter = Qfactor(sweep, KINDS[case.geometry])
    q_t = fitter.fit("NLQFIT7", plan).Q_L
    return q_t, fitter.Q_unloaded(A=1 / case.gain if case.geometry == "transmission" else None)


def scikit_rf_without_cable(case, sweep):
    s = sweep.s[:, 0, 0] * np.exp(2j * np.pi * case.delay * (sweep.f - case.f0))
    return scikit_rf(case, fit_sweeps.network(sweep.f, s))


def scikit_rf_at_its_quickest(case, sweep):
    return scikit_rf(case, sweep, "fwfwff")


def resonator_tools(case, sweep):
    from resonator_tools import circuit

    port = getattr(circuit, f"{case.geometry}_port")(sweep.f, sweep.s[:, 0, 0])
    if case.geometry == "transmission":
        port.fit()
        q_t = abs(port.fitresults["Ql"])
        return q_t, q_t / (1 - abs(port.fitresults["Ampsqr"]) / case.gain)
    port.autofit()
    return port.fitresults["Ql"], port.fitresults[
        "Qi_dia_corr" if case.geometry == "notch" else "Qi"
    ]


def attempt(peer, case, sweep):
    """A peer's Qt and Q0, or None for each if it fails."""
    with warnings.catch_warnings(), contextlib.redirect_stdout(io.StringIO()):
        warnings.simplefilter("ignore")
        with contextlib.suppress(Exception):
            return peer(case, sweep)
    return None, None


def population(seed, count, **fixed):
    for number in range(count):
        rng = np.random.default_rng([seed, number])
        case = fit_sweeps.draw(rng, geometry=fit_sweeps.GEOMETRIES[number % 3], **fixed)
        yield case, case.sweep(rng)


def row(name, value, target="", holds=True):
    print(f"{name:58} {value:>10}  {target}{'' if holds else '  MISSED'}", flush=True)
    return holds


def accuracy(seed, count, peers):
    right, errors, covered = 0, [], []
    for case, sweep in population(seed, count):
        with contextlib.suppress(resobench.NoResonanceError):
            one = ours(case, sweep)
            right += fit_sweeps.is_right(case, one.q_t, one.q_0)
            errors.append((one.q_t - case.q_t) / case.bounds()[0])
            q_0_held = one.q_0 is not None and abs(one.q_0 - case.q_0) < 1.96 * one.q_0_sigma
            covered.append((abs(one.q_t - case.q_t) < 1.96 * one.q_t_sigma, q_0_held))
    yield row(f"Right, of {count}", f"{right / count:.1%}", "99 % or more", right >= 0.99 * count)
    for name, peer in peers.items():
        right = sum(
            fit_sweeps.is_right(case, *attempt(peer, case, sweep))
            for case, sweep in population(seed, count)
        )
        row(f"  {name}", f"{right / count:.1%}")
    scatter = np.sqrt(np.mean(np.square(errors)))
    yield row("Scatter of Qt over the bound", f"{scatter:.2f}", "1.15 at most", scatter <= 1.15)
    for name, share in zip(("Qt", "Q0"), np.sum(covered, axis=0) / count, strict=True):
        title = f"95 % intervals that hold the true {name}"
        yield row(title, f"{share:.1%}", "92 to 98 %", 0.92 <= share <= 0.98)


def false_resonances(seed, count, peers):
    sweeps = [
        fit_sweeps.empty(np.random.default_rng([seed, n]), ("noise", "cable", "slope")[n % 3])
        for n in range(count)
    ]
    false = 0
    for sweep in sweeps:
        with contextlib.suppress(resobench.NoResonanceError):
            resobench.fit(sweep)
            false += 1
    title = f"False resonances in {count} of cable, slope and noise"
    yield row(title, false, "1 in 300 at most", false <= count / 300)
    for name, peer in peers.items():
        if peer is scikit_rf_without_cable:
            continue
        found = [attempt(peer, fit_sweeps.Case("notch"), sweep)[0] for sweep in sweeps[::10]]
        row(f"  {name}, a positive Qt in {len(found)}", sum((q or 0) > 0 for q in found))


def seconds(job, *args):
    began = time.process_time()
    result = job(*args)
    return time.process_time() - began, result


def speed(seed, count):
    times = [
        (seconds(attempt, ours, *one)[0], seconds(attempt, scikit_rf_at_its_quickest, *one)[0])
        for one in population(seed, count, points=1601)
    ]
    own, theirs = np.median(times, axis=0)
    row("Default fit of 1601 points", f"{own * 1e3:.1f} ms")
    row("  Qfactor NLQFIT7", f"{theirs * 1e3:.0f} ms")
    yield row("  times faster", f"{theirs / own:.1f}", "10 or more", theirs >= 10 * own)


def many(seed):
    costs = []
    for count in (10, 100):
        sweep, modes = fit_sweeps.comb(np.random.default_rng(seed), count)
        took, found = min((seconds(resobench.fit_all, sweep) for _ in range(2)), key=lambda x: x[0])
        tracemalloc.start()
        resobench.fit_all(sweep)
        costs.append((took, tracemalloc.get_traced_memory()[1] / 1e6))
        tracemalloc.stop()
        good = sum(
            any(abs(one.f0_hz - f0) < 0.1 * f0 / q and abs(one.q_t / q - 1) < 0.05 for one in found)
            for f0, q, _ in modes
        )
        title = f"{len(sweep)} points: found with Qt within 5 %, of reported"
        yield row(title, f"{good} of {len(found)}", f"all {count}", good == len(found) == count)
        row("  time", f"{took:.2f} s")
        yield row("  memory", f"{costs[-1][1]:.0f} MB", "under 500 MB", costs[-1][1] < 500)
    for name, growth in zip(("time", "memory"), np.divide(costs[1], costs[0]), strict=True):
        yield row(
            f"Growth of {name} for ten times the work", f"{growth:.1f}", "about 10", growth < 15
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sweeps", type=int, default=900)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--no-peers", action="store_true")
    args = parser.parse_args()
    peers = {
        "scikit-rf Qfactor NLQFIT7": scikit_rf,
        "the same, with the true delay taken out": scikit_rf_without_cable,
        "resonator_tools": resonator_tools,
    }
    peers = {} if args.no_peers else peers
    held = [
        *accuracy(args.seed, args.sweeps, peers),
        *false_resonances(args.seed, args.sweeps, peers),
        *speed(args.seed, max(args.sweeps // 30, 3)),
        *many(args.seed),
    ]
    return int(not all(held))


if __name__ == "__main__":
    raise SystemExit(main())
