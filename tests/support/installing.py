"""Installing the package outside the checkout."""

import os
import shutil
import subprocess
import sys
import venv

from numba.core.caching import UserProvidedCacheLocator

from support.workflow import ROOT


def call(*command, cwd=None, **variables):
    """Run a command that cannot see the checkout's package, and return all that it printed."""
    env = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"} | variables
    done = subprocess.run(command, cwd=cwd, env=env, text=True, capture_output=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def install_wheel(home):
    """Make an environment in `home` with the wheel and its pinned dependencies."""
    call(sys.executable, "-m", "build", "--no-isolation", "--outdir", home / "dist", ROOT)
    venv.create(home)
    pinned = ROOT / "envs" / "requirements.txt"
    pip(home, "install", "--no-compile", "--constraint", pinned, *home.glob("dist/*.whl"))


def pip(home, *arguments):
    call(sys.executable, "-m", "pip", "--python", home / "bin" / "python", *arguments)


def lend_compiled_code(package, cache):
    """Copy the checkout's compiled fit to where Numba looks under NUMBA_CACHE_DIR=`cache`."""
    source = str(package / "fit" / "compiler.py")
    folder = cache / UserProvidedCacheLocator.get_suitable_cache_subpath(source)
    folder.mkdir(parents=True)
    for file in (ROOT / "pipeline" / "spindown" / "fit" / "__pycache__").glob("*.nb[ic]"):
        shutil.copy(file, folder)
    return folder
