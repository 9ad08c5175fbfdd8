"""Installing the package outside the checkout."""

import os
import shutil
import subprocess
import sys
import venv
from importlib import metadata

from numba.core.caching import UserProvidedCacheLocator
from packaging.requirements import Requirement

from support.workflow import ROOT


def call(*command, cwd=None, **variables):
    """Run a command that cannot see the checkout's package, and return all that it printed."""
    env = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"} | variables
    done = subprocess.run(command, cwd=cwd, env=env, text=True, capture_output=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def install_wheel(home):
    """Make an environment in `home` with the wheel, and links to just the packages it asks for."""
    call(sys.executable, "-m", "build", "--no-isolation", "--outdir", home / "dist", ROOT)
    venv.create(home)
    pip(home, "install", "--no-deps", *home.glob("dist/*.whl"))
    (site,) = home.glob("lib/*/site-packages")
    (wheel,) = metadata.distributions(path=[str(site)])
    for name in needed_by(wheel):
        found = metadata.distribution(name)
        for entry in {file.parts[0] for file in found.files} - {"..", "__pycache__"}:
            if not (site / entry).exists():
                (site / entry).symlink_to(found.locate_file(entry))


def needed_by(distribution):
    """Return the names of all the packages that installing `distribution` would bring."""
    seen, waiting = set(), [(distribution, "")]
    while waiting:
        package, extra = waiting.pop()
        for need in map(Requirement, package.requires or []):
            if need.marker is None or need.marker.evaluate({"extra": extra}):
                new = {(need.name, one) for one in ("", *need.extras)} - seen
                seen |= new
                waiting += [(metadata.distribution(name), one) for name, one in new]
    return {name for name, _ in seen}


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
