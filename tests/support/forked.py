"""The real Snakefile under the real Snakemake, in forks of the test's own process.

Most of a small run goes to starting Python and importing libraries, once for Snakemake and once for
each job. A fork has them already, and it also has whatever the test has patched.
"""

import gc
import logging
import os
import runpy
import subprocess
import sys
import traceback
from functools import cache
from importlib import import_module

import snakemake.cli
from snakemake.script import PythonScript

from spindown.stages.compile import compile_fit

_STAGES = ("catalog", "segment", "rank", "fit", "gather", "summary", "netcdf", "atlas", "handlers")
# What the stages and Snakemake import only once they run.
_LATE_IMPORTS = (
    "dask.array",
    "distributed",
    "snakemake.report",
    "snakemake.workflow",
    "spindown.archive.ragged",
    "spindown.archive.services",
    "spindown.atlas.build",
    "spindown.sources.local",
)


class Fork:
    """A function that runs in a child process, with the methods of a `subprocess.Popen`."""

    def __init__(self, function):
        self.returncode = None
        self.pid = os.fork()
        if not self.pid:
            os._exit(_status_of(function))

    def poll(self, options=os.WNOHANG):
        if self.returncode is None:
            ended, status = os.waitpid(self.pid, options)
            self.returncode = os.waitstatus_to_exitcode(status) if ended else None
        return self.returncode

    def wait(self):
        return self.poll(options=0)


def start_snakemake(arguments, folder, printed):
    """Start Snakemake in a process group of its own. It appends all it says to `printed`."""
    _warm_up()

    def main():
        os.setsid()
        os.chdir(folder)
        file = os.open(printed, os.O_WRONLY | os.O_CREAT | os.O_APPEND)
        os.dup2(file, 1)
        os.dup2(file, 2)
        sys.stdout = sys.stderr = os.fdopen(file, "w", buffering=1, encoding="utf-8")
        logging.getLogger().handlers.clear()
        sys.argv = ["snakemake", *arguments]
        PythonScript.execute_script = _run_script
        snakemake.cli.main(arguments)

    return Fork(main)


def _run_script(script, path, edit=False):
    if script.bench_record:
        script.bench_record.running_time = 0
    if status := Fork(lambda: runpy.run_path(path)).wait():
        raise subprocess.CalledProcessError(status, path)


def _status_of(function):
    gc.disable()  # A collection would touch, and so copy, every page of the parent.
    try:
        function()
    except SystemExit as leaving:
        return leaving.code or 0
    except BaseException:
        traceback.print_exc()
        return 1
    return 0


@cache
def _warm_up():
    for name in (*_LATE_IMPORTS, *(f"spindown.stages.{stage}" for stage in _STAGES)):
        import_module(name)
    compile_fit()
