"""The default run."""

import numpy as np
import pytest

from spindown.atlas.places import in_systems
from spindown.report import estimates, marks
from spindown.stores.zarr_store import open_store
from support.workflow import run_workflow, segments_of, summary_of

pytestmark = pytest.mark.xdist_group("demo")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("demo")


@pytest.fixture(scope="module", autouse=True)
def printed(folder):
    return run_workflow(folder, cores=2).stdout


def test_the_map_recovers_the_pattern(folder):
    atlas = open_store(folder / "results" / "atlas.zarr").sel(season="year", drogue="all")
    found = estimates.pooled(atlas)
    firm = np.isfinite(found.values) & ~marks.with_marker(found.values, found.doubts)
    truth = atlas.true_damping_timescale.values[firm]
    assert firm.sum() >= 15
    assert truth.max() > 4 * truth.min()
    assert np.corrcoef(np.log(found.values[firm]), np.log(truth))[0, 1] > 0.9
    assert np.mean((found.lower[firm] < truth) & (truth < found.upper[firm])) > 0.8


def test_the_stationary_model_fails_in_the_tropics(folder):
    segments = segments_of(folder).isel(segment=slice(10))
    ratio = (segments.damping_timescale / segments.true_damping_timescale).median("segment")
    assert ratio.sel(model="stationary") < 0.6 < ratio.sel(model="modulated")


def test_the_fleet_has_holes_crosses_the_dateline_and_has_argos_errors(folder):
    segments = segments_of(folder)
    assert (segments.observed_fraction < 1).sum() > 20
    assert segments.lon.min() < -170 < 170 < segments.lon.max()
    argos, gps = (
        segments.noise_floor[on].median() for on in in_systems(segments.positioning.values)
    )
    assert argos > 10 * gps


def test_it_is_labelled_as_simulated(folder, printed):
    assert "SIMULATED" in printed
    assert "simulated" in segments_of(folder).title
    assert summary_of(folder)["source"]["simulated"]


def test_snakemakes_own_report_has_the_figures(folder):
    run_workflow(folder, "--report", "snakemake.html")
    page = (folder / "snakemake.html").read_text(encoding="utf-8")
    pictures = list(folder.glob("results/figures/*.png"))
    assert len(pictures) >= 4
    assert all(picture.name in page for picture in pictures)
