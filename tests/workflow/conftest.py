"""Compile the fit before any test runs, in a process of its own, as the workflow does.

Code fresh from the compiler rounds differently from the same code loaded from the cache, and the
tests here compare fits from this process with those of jobs, bit for bit.
"""

import subprocess
import sys

from filelock import FileLock

from support.workflow import ROOT

with FileLock(ROOT / ".pytest_cache" / "compile.lock"):
    COMPILE = "from spindown.stages.compile import compile_fit; compile_fit()"
    subprocess.run([sys.executable, "-c", COMPILE], check=True)
