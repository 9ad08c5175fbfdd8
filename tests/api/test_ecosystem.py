"""With the real CloudDrift, TrajAn and Jupyter, each installed in an environment of its own."""

import base64
import json
import pickle
import subprocess
import sys
import venv
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

import spindown
from support.manual import ROOT, python_blocks
from support.workflow import run_stages, segments_of

pytestmark = pytest.mark.ecosystem


def call(*command, cwd=None):
    done = subprocess.run(command, cwd=cwd, text=True, capture_output=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def environment(home, *packages):
    venv.create(home, with_pip=True)
    call(home / "bin" / "pip", "install", "--no-compile", *packages)
    return home / "bin"


@pytest.fixture(autouse=True)
def _away_from_the_checkout(monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)


def test_clouddrift_and_trajan_exchange_datasets_with_us(shared, tmp_path):
    fixes = shared / "drifters" / "fleets" / "otc25.parquet"
    run_stages(tmp_path, "atlas", source=fixes)
    drifters = spindown.read_drifters(fixes)
    drifters.to_zarr(tmp_path / "drifters.zarr", zarr_format=2)
    # Later releases of xarray cannot work with the Zarr that CloudDrift needs.
    programs = environment(tmp_path / "environment", "clouddrift", "trajan", "xarray<2026.9")
    print(
        call(programs / "python", Path(__file__).with_name("in_clouddrift.py"), fixes, cwd=tmp_path)
    )

    rounded = pd.read_parquet(fixes).astype({"lat": "f4", "lon": "f4"})  # As TrajAn holds them.
    expected = {"clouddrift": segments_of(tmp_path), "trajan": spindown.fit_drifters(rounded)}
    for library, segments in expected.items():
        made = xr.Dataset.from_dict(pickle.loads((tmp_path / f"{library}.pickle").read_bytes()))
        xr.testing.assert_equal(spindown.fit_drifters(made), segments)
        with xr.open_dataset(tmp_path / f"{library}.nc", chunks={"obs": 5000}) as lazy:
            xr.testing.assert_equal(spindown.read_drifters(lazy), spindown.read_drifters(made))
    subset = spindown.read_drifters(xr.load_dataset(tmp_path / "subset.nc"))
    xr.testing.assert_equal(subset.lat, drifters.lat[-int(drifters.rowsize[-1]) :])


def test_the_tutorial_runs_in_jupyter_from_a_wheel(tmp_path):
    """It leaves the tutorial's pictures in `tmp_path`."""
    call(sys.executable, "-m", "build", "--no-isolation", "--wheel", "--outdir", tmp_path, ROOT)
    wanted = [*tmp_path.glob("*.whl"), "ipykernel", "nbclient"]
    pinned = ROOT / "envs" / "requirements.txt"
    programs = environment(tmp_path / "environment", "--constraint", pinned, *wanted)
    blank = {"cell_type": "code", "execution_count": None, "metadata": {}, "outputs": []}
    cells = [blank | {"source": block} for block in python_blocks("docs/tutorial.md")]
    notebook = tmp_path / "work" / "tutorial.ipynb"
    notebook.parent.mkdir()
    notebook.write_text(
        json.dumps({"cells": cells, "metadata": {}, "nbformat": 4, "nbformat_minor": 4})
    )
    call(programs / "jupyter-execute", "--inplace", notebook, cwd=notebook.parent)

    outputs = [one for cell in json.loads(notebook.read_text())["cells"] for one in cell["outputs"]]
    messages = "".join("".join(one["text"]) for one in outputs if one.get("name") == "stderr")
    assert messages.count("Compiling the fit") == 1
    assert "Fitting: 100%" in messages
    assert "Warning" not in messages
    assert list(notebook.parent.iterdir()) == [notebook]
    pictures = [one["data"]["image/png"] for one in outputs if "image/png" in one.get("data", ())]
    for name, picture in zip(["atlas", "oscillation", "segment"], pictures, strict=True):
        (tmp_path / f"tutorial-{name}.png").write_bytes(base64.b64decode(picture))
