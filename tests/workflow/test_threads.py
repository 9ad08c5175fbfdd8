"""A job's threads are dask's alone."""

import json
import os
import subprocess
import sys

# What a job's process does, in the same order: Snakemake's preamble, the runner, then the stage.
JOB = """
import snakemake.script
from spindown.stages import runner
runner._limit_threads(4)

import json, numba, pyarrow, scipy.linalg, threadpoolctl
pools = [pool["num_threads"] for pool in threadpoolctl.threadpool_info()]
print(json.dumps([*pools, numba.config.NUMBA_NUM_THREADS, pyarrow.cpu_count()]))
"""


def test_libraries_get_one_thread_whatever_the_environment_offers():
    offered = {f"{library}_NUM_THREADS": "4" for library in ("OMP", "OPENBLAS", "NUMBA")}
    printed = subprocess.check_output([sys.executable, "-c", JOB], env=os.environ | offered)
    threads = json.loads(printed)
    assert len(threads) > 2
    assert set(threads) == {1}
