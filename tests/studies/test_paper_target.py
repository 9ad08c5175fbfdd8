import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from spindown.settings.paper import PaperSettings
from spindown.studies.paper.tables import simulate_table
from support.workflow import run_forked


@pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning", "error::FutureWarning")
def test_a_reduced_run_writes_everything_and_needs_no_drifters(tmp_path):
    run_forked(tmp_path, "paper", cores=2, paper={"repeats": 3})  # Its jobs inherit the filters.
    assert not (tmp_path / "results" / "tracks").exists()
    folder = tmp_path / "results" / "paper"

    tables = pd.read_csv(folder / "paper_tables.csv")
    assert " ".join(tables) == "table method parameter n bias variance mse"
    assert tables.groupby("table").size().to_dict() == {1: 24, 2: 11, 3: 14}
    row = tables.query("table == 3 and parameter == 'a' and n == 512").iloc[0]
    estimates = xr.open_zarr(folder / "table3.zarr").estimate.sel(parameter="a", n=512).values
    np.testing.assert_allclose(row.bias, estimates.mean() - 0.8, rtol=1e-4)

    cells = pd.read_csv(folder / "slab_model.csv")
    assert " ".join(cells) == (
        "true_days southward_m_s stationary_mean stationary_sd modulated_mean modulated_sd"
    )
    stored = xr.open_zarr(folder / "slab.zarr").damping_timescale.sel(model="modulated")
    np.testing.assert_allclose(
        cells.modulated_mean, stored.mean("repeat").values.ravel(), rtol=1e-4
    )
    assert len(cells) == 80

    alone = simulate_table(1, (256,), PaperSettings(repeats=3)).estimate
    in_parallel = xr.open_zarr(folder / "table1.zarr").estimate.sel(n=[256])
    np.testing.assert_allclose(in_parallel, alone, rtol=1e-9)

    page = (folder / "comparison.md").read_text(encoding="utf-8")
    assert "nan" not in page
    pictures = re.findall(r"\]\((\w+)\.png\)", page)
    assert len(pictures) == 3
    for name in pictures:
        assert (folder / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert (folder / f"{name}.pdf").read_bytes().startswith(b"%PDF")
