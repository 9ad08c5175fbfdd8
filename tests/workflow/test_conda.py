"""Both conda environments, built by a real conda. `make test-conda` provides one."""

import sys

import pytest

from support.installing import call, install_wheel, lend_compiled_code
from support.workflow import ROOT, summary_of

pytestmark = pytest.mark.conda


@pytest.fixture(scope="module")
def environments(tmp_path_factory):
    return tmp_path_factory.mktemp("environments")


@pytest.mark.parametrize("installed", [False, True], ids=["checkout", "wheel"])
def test_snakemake_builds_the_jobs_environment_and_runs_the_demo(environments, tmp_path, installed):
    python, variables = sys.executable, {"PYTHONPATH": str(ROOT / "pipeline")}
    if installed:
        install_wheel(tmp_path / "venv")
        python = tmp_path / "venv" / "bin" / "python"
        (package,) = tmp_path.glob("venv/lib/*/site-packages/spindown")
        lend_compiled_code(package, tmp_path / "compiled")
        variables = {"NUMBA_CACHE_DIR": str(tmp_path / "compiled")}
    options = ["--sdm", "conda", "--conda-prefix", environments, "--config", "demo={drifters: 4}"]
    printed = call(python, "-m", "spindown", "run", *options, cwd=tmp_path, **variables)
    assert "Activating conda environment" in printed
    assert list(environments.glob("*/lib/python3.11/site-packages/numba"))
    assert summary_of(tmp_path)["drifters"]["out"] == 4
    assert (tmp_path / "results" / "report.html").exists()


def test_conda_creates_an_environment_with_the_command(tmp_path):
    prefix = tmp_path / "environment"
    call("conda", "env", "create", "--file", "envs/spindown.yaml", "--prefix", prefix, cwd=ROOT)
    assert "download" in call(prefix / "bin" / "spindown", "run", "--dry-run", cwd=tmp_path)
