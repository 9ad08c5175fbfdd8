"""A quick part of the calibration through NOAA's products, and the target `robustness`."""

import numpy as np
import pandas as pd
import pytest

import spindown
from spindown.settings import Settings
from spindown.stores.results import Results
from spindown.studies.calibration import sources
from spindown.studies.calibration.cells import Cells
from spindown.studies.robustness import study, verdict
from support.workflow import run_forked, run_stages


def test_one_ocean_gives_one_timescale_and_energy_through_argos_and_kriging():
    names = ["exact", "hourly Argos", "kriged"]
    table = sources.products(Cells(Settings(), 70, 1), None, [(58, 3.0, 0.08)], names)
    assert table["pooled_segments"].min() >= 66
    np.testing.assert_allclose(table["pooled_ratio"], 1, atol=0.2)
    np.testing.assert_allclose(table["energy_ratio"], 1, atol=0.25)
    assert table["coverage"].min() > 0.88
    assert (table["median_ratio"][1:].fillna(0) < 0.7).all()  # The paper's model is misled.


def test_noise_is_not_taken_for_an_oscillation():
    table = sources.products_without_oscillation(Cells(Settings(), 25, 1), None, [58])
    assert table["says_so"].tolist() == [True] * 3


def test_the_older_buoys_of_a_real_fleet_are_found_to_have_paused(shared):
    fleet = pd.read_parquet(shared / "drifters" / "fleets" / "gdp_six_hourly.parquet")
    fleet = fleet[fleet["id"].isin(fleet["id"].unique()[::16])]
    segments = spindown.fit_drifters(fleet, fit={"intervals": False}, segments={"overlap": 0})
    paused = segments["flags"].sel(model="tidal") & int(spindown.Flag.INTERPOLATED) > 0
    year = segments["start_time"].dt.year
    assert paused[year < 1997].mean() > 0.9
    assert paused[year > 2001].mean() < 0.02


def test_the_mirror_test_passes_on_real_argos_noise_and_fails_without_the_floor(shared, tmp_path):
    fleet = pd.read_parquet(shared / "drifters" / "fleets" / "gdp_six_hourly.parquet")
    recent = fleet[(fleet["time"].dt.year > 2005) & fleet["lat"].abs().between(37, 49)]
    recent[recent["id"].isin(recent["id"].unique()[:45])].to_parquet(tmp_path / "fleet.parquet")
    run_stages(tmp_path, source=tmp_path / "fleet.parquet", fit={"intervals": False})
    run = Results(tmp_path / "results")

    def mirror():
        rows = study.robustness(run, sample=2, mirrored=200).set_index(["latitude", "test"])
        return rows.loc[verdict.ALL, "mirror test"]["ratio"]

    with_floor = mirror()
    assert with_floor == pytest.approx(1, abs=0.15)
    run.segments["noise_floor"].values[:] = 0
    assert mirror() < 0.9 * with_floor


def test_the_target_writes_a_table_and_a_figure_and_says_what_they_show(tmp_path):
    demo = {"drifters": 1, "damping_timescale": 3}
    printed = run_forked(tmp_path, "robustness", demo=demo).stdout
    rows = pd.read_csv(tmp_path / "results" / "robustness.csv").set_index("test")
    assert rows["source_is_simulated"].all()
    assert "What a referee should be told (SIMULATED data)" in printed
    half = rows.loc["half length"]
    assert half["fits"] == 2 * half["segments"]
    assert f"half as long give {half['ratio']:.2f}" in printed
    assert (tmp_path / "results" / "robustness.png").stat().st_size > 10_000
