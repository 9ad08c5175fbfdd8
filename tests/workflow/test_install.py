"""The package, installed outside the checkout from a wheel and from a git URL."""

import os
import shutil
import subprocess
import sys
import venv

import pytest

from support.fleet import write_fleet
from support.workflow import ROOT, segments_of

pytestmark = pytest.mark.install


def call(*command, cwd=None):
    done = subprocess.run(command, cwd=cwd, text=True, capture_output=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


@pytest.fixture(scope="module")
def installation(tmp_path_factory):
    """A new environment with nothing but the wheel and what it asks for, on an awkward path."""
    home = tmp_path_factory.mktemp("installed") / "mes outils à moi"
    call(sys.executable, "-m", "build", "--no-isolation", "--outdir", home / "dist", ROOT)
    venv.create(home, with_pip=True)
    pinned = ROOT / "envs" / "requirements.txt"
    call(home / "bin" / "pip", "install", "--constraint", pinned, *home.glob("dist/*.whl"))
    return home


def test_a_read_only_installation_compiles_once_for_jobs_that_start_together(
    installation, tmp_path
):
    (package,) = installation.glob("lib/*/site-packages/spindown")
    source = write_fleet(tmp_path / "source", range(12))
    run = [installation / "bin" / "spindown", "run", "--cores", "4", "segments", "--config"]
    bound_by_permissions = ["setpriv", "--bounding-set=-dac_override"] if os.getuid() == 0 else []
    call("chmod", "-R", "a-w", package)
    try:
        call(*bound_by_permissions, *run, f"source={source}", "compute={shards: 4}", cwd=tmp_path)
    finally:
        call("chmod", "-R", "u+w", package)

    logs = tmp_path / "results" / "logs"
    assert len(list(logs.glob("fit/*.log"))) == 4
    last_compiled = max(path.stat().st_mtime for path in tmp_path.glob("cache/compiled/*/*.nbc"))
    assert last_compiled <= (logs / "compile.log").stat().st_mtime


def test_the_wheel_runs_from_any_folder(installation, shared, tmp_path):
    spindown = installation / "bin" / "spindown"
    source = shutil.copy(shared / "drifters" / "two_hourly" / "isis.csv", tmp_path)
    (tmp_path / "mine.yaml").write_text("top: 5\n", encoding="utf-16")
    arguments = ["--cores", "2", "--configfile", "mine.yaml", "--config", f"source={source}"]
    call(spindown, "run", *arguments, cwd=tmp_path)

    timescales = segments_of(tmp_path).damping_timescale.sel(model="modulated")
    assert timescales.size == 5
    assert float(timescales[0]) == pytest.approx(4.52, abs=0.01)
    assert (tmp_path / "results" / "report.html").stat().st_size > 100_000
    assert "Nothing to be done" in call(spindown, "run", *arguments, cwd=tmp_path)
    assert "isis" in call(spindown, "inspect", source, cwd=tmp_path)
    call(spindown, "plot", "--rank", "2", "--output", "two.png", cwd=tmp_path)
    assert (tmp_path / "two.png").read_bytes().startswith(b"\x89PNG")


def test_a_git_url_installs_the_same_files_as_the_wheel(installation, tmp_path):
    target = ["--no-deps", "--target", tmp_path]
    call(installation / "bin" / "pip", "install", *target, f"git+{ROOT.as_uri()}")

    def names(package):
        paths = (path for path in package.rglob("*") if "__pycache__" not in path.parts)
        return {path.relative_to(package).as_posix() for path in paths}

    (from_wheel,) = installation.glob("lib/*/site-packages/spindown")
    assert "_workflow/Snakefile" in names(tmp_path / "spindown")
    assert names(tmp_path / "spindown") == names(from_wheel)
