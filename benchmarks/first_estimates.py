"""How long one drifter takes from a cold start: in Python, and through the workflow.

    python -m benchmarks.first_estimates DRIFTER.csv [--repeats 5]

Each is a new process with an empty folder, and the two take turns. A first round, which may have
to compile, is not counted. The aim is a ratio under 1/3.
"""

import argparse
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

IN_PYTHON = "import sys, spindown; spindown.fit_drifters(sys.argv[1])"


def seconds(arguments):
    """Return the wall and CPU seconds that Python takes with these arguments, children included."""

    def clocks():
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return np.array([time.perf_counter(), usage.ru_utime + usage.ru_stime])

    with tempfile.TemporaryDirectory() as folder:
        start = clocks()
        subprocess.run([sys.executable, *arguments], cwd=folder, check=True, capture_output=True)
        return clocks() - start


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("drifter", type=lambda name: Path(name).resolve())
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()
    workflow = ["-m", "spindown", "run", "--cores", "all", "segments", "--config"]
    commands = [[*workflow, f"source={options.drifter}"], ["-c", IN_PYTHON, options.drifter]]
    rounds = [[seconds(one) for one in commands] for _ in range(1 + options.repeats)]
    slow, quick = np.median(rounds[1:], axis=0)
    print(f"{'median seconds':24}{'wall':>8}{'CPU':>8}")
    rows = {"spindown run segments": slow, "fit_drifters": quick, "ratio": quick / slow}
    for name, (wall, cpu) in rows.items():
        print(f"{name:24}{wall:8.2f}{cpu:8.2f}")


if __name__ == "__main__":
    main()
