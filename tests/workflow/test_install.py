"""The package, installed outside the checkout from a wheel and from a git URL."""

import os
import shutil

import pytest

from support.installing import call, install_wheel, lend_compiled_code, pip
from support.workflow import ROOT, segments_of

pytestmark = [pytest.mark.install, pytest.mark.xdist_group("install")]

HOST = """
from spindown.cli import workflow_home

module spindown:
    snakefile: str(workflow_home() / "workflow" / "Snakefile")
    config: {"results": "theirs"}

use rule * from spindown
"""


@pytest.fixture(scope="module")
def installation(tmp_path_factory):
    """A new environment with nothing but the wheel and what it asks for, on an awkward path."""
    home = tmp_path_factory.mktemp("installed") / "mes outils à moi"
    install_wheel(home)
    return home


def test_a_read_only_wheel_runs_from_any_folder(installation, shared, tmp_path):
    spindown = installation / "bin" / "spindown"
    source = shutil.copy(shared / "drifters" / "two_hourly" / "isis.csv", tmp_path)
    (tmp_path / "mine.yaml").write_text("top: 5\n", encoding="utf-16")
    arguments = ["--cores", "2", "--configfile", "mine.yaml", "--config", f"source={source}"]
    (package,) = installation.glob("lib/*/site-packages/spindown")
    compiled = lend_compiled_code(package, tmp_path / "cache" / "compiled")
    bound_by_permissions = ["setpriv", "--bounding-set=-dac_override"] if os.getuid() == 0 else []
    call("chmod", "-R", "a-w", package)
    try:
        printed = call(*bound_by_permissions, spindown, "run", *arguments, cwd=tmp_path)
    finally:
        call("chmod", "-R", "u+w", package)
    assert "Compiling" not in printed, f"the fit was not loaded from {compiled}"

    timescales = segments_of(tmp_path).damping_timescale.sel(model="modulated")
    assert timescales.size == 5
    assert float(timescales[0]) == pytest.approx(4.52, abs=0.01)
    assert (tmp_path / "results" / "report.html").stat().st_size > 100_000
    assert "isis" in call(spindown, "inspect", source, cwd=tmp_path)
    (tmp_path / "Snakefile").write_text(HOST)
    planned = call(installation / "bin" / "python", "-m", "snakemake", "--summary", cwd=tmp_path)
    assert "theirs/segments.zarr" in planned


def test_a_git_url_installs_the_same_files_as_the_wheel(installation, tmp_path):
    target = ["--no-deps", "--target", tmp_path]
    pip(installation, "install", *target, f"git+{ROOT.as_uri()}")

    def names(package):
        paths = (path for path in package.rglob("*") if "__pycache__" not in path.parts)
        return {path.relative_to(package).as_posix() for path in paths}

    (from_wheel,) = installation.glob("lib/*/site-packages/spindown")
    assert "_workflow/Snakefile" in names(tmp_path / "spindown")
    assert names(tmp_path / "spindown") == names(from_wheel)
