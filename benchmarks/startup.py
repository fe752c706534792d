"""The time of `resobench --help`, beside importing NumPy. Run: python benchmarks/startup.py

The two are started in turn as new processes, and their median wall times are compared.
"""

import shutil
import statistics
import subprocess
import sys
import sysconfig
import time

TARGET = 3
REPEATS = 21


def main():
    command = shutil.which("resobench", path=sysconfig.get_path("scripts"))
    lines = {
        "resobench --help": [command, "--help"],
        "import numpy": [sys.executable, "-c", "import numpy"],
    }
    times = {name: [] for name in lines}
    for _ in range(REPEATS):
        for name, line in lines.items():
            began = time.perf_counter()
            subprocess.run(line, check=True, stdout=subprocess.DEVNULL)
            times[name].append(time.perf_counter() - began)
    ours, theirs = map(statistics.median, times.values())
    print(f"Wall time, median of {REPEATS} taken in turn")
    print(f"resobench --help {ours:.3f} s  import numpy {theirs:.3f} s")
    print(f"{ours / theirs:.2f} times as long (target: under {TARGET})")
    return int(ours / theirs >= TARGET)


if __name__ == "__main__":
    raise SystemExit(main())
