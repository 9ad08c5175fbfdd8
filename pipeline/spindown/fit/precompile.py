"""Compiling the fit in two processes, the first time that it runs on a machine.

Numba compiles on one core. Half of its work is the likelihood, the optimiser and the profile, each
of which needs the one before. This process takes those, and a second one takes all the rest. They
meet in the cache on disk, where `compiler` lets neither compile what the other is compiling.
"""

import os
import subprocess
import sys
from contextlib import suppress
from functools import cache

import numpy as np

from spindown.fit import compiler
from spindown.fit.lanes import LANES
from spindown.fit.likelihood import VARIABLES
from spindown.fit.mixture import node_count
from spindown.fit.profile import RATE_STEP
from spindown.fit.shifted import Task, search_shifted
from spindown.fit.tables import BandTables
from spindown.model.bounds import BoundSettings


@cache
def compile_if_new() -> None:
    """Compile everything now, if nothing is compiled yet and a second core can help."""
    if not compiler.adds_to_cache(node_count, 1.0) or _cores() < 2:
        return
    command = [sys.executable, "-P", "-m", "spindown.fit.example"]
    quiet = subprocess.DEVNULL
    # Whatever the other process fails to compile is compiled here when it is first called.
    with suppress(OSError), subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet):
        _compile_profile()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def _compile_profile() -> None:
    tables = BandTables(np.arange(1, LANES + 1), np.ones(LANES), np.ones(100), BoundSettings())
    tables.matern_nodes = np.ones((tables.nodes, LANES))  # The true ones need compiling too.
    rates, maxima = np.linspace(0, -2 * RATE_STEP, 3), np.zeros((1, VARIABLES + 2))
    task = Task(rates, (0, rates.size), 0.0, 1.0, maxima, 0.0, maxima[0], 0)
    search_shifted(tables.problem_for(tables.matern_nodes), tables.bounds, task)
