"""The default run."""

import numpy as np
import pytest

from spindown.stores.results import Results
from support.workflow import run_workflow, segments_of, summary_of

pytestmark = pytest.mark.xdist_group("demo")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("demo")


@pytest.fixture(scope="module", autouse=True)
def printed(folder):
    return run_workflow(folder, cores=2).stdout


def test_the_tidal_model_finds_the_truth_where_the_stationary_one_fails(folder):
    summary = summary_of(folder)
    medians = summary["comparison"]["all"]["every_fit"]["median_damping_timescale"]
    assert medians["tidal"] == pytest.approx(summary["true_damping_timescale"], rel=0.15)
    most_variable = segments_of(folder).damping_timescale[:50].median("segment")
    assert most_variable.sel(model="stationary") < 2 < most_variable.sel(model="modulated")


def test_the_fleet_has_both_hemispheres_crossings_and_holes(folder):
    segments = segments_of(folder)
    assert 200 < segments.sizes["segment"] < 600
    assert segments.lat.min() < -40 < 30 < segments.lat.max()
    assert (segments.observed_fraction < 1).sum() > 20
    samples = Results(folder / "results").samples(range(segments.sizes["segment"]))
    assert any(one.lat.min() < 0 < one.lat.max() for one in samples)
    assert any(np.abs(np.diff(one.lon)).max() > 300 for one in samples)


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
