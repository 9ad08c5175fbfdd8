"""Every rule's script: hand the job to the function that its `params.call` names."""

import os
import signal
import sys
from importlib.util import find_spec
from pathlib import Path

# Ctrl-C ends a job at once and in silence. Any job may be killed at any moment.
signal.signal(signal.SIGINT, signal.SIG_DFL)

if not find_spec("spindown"):  # A conda environment holds only the libraries.
    sys.path.append(str(Path(os.environ["SPINDOWN_PACKAGE"]).parent))

from spindown.stages.runner import run_job  # noqa: E402

run_job(snakemake)  # noqa: F821 (Snakemake defines it)
