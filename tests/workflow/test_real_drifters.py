"""The whole workflow on the four real drifters, against the reference fits."""

import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import spindown
from spindown.stores.results import Results
from spindown.stores.zarr_store import FORMAT_VERSION
from support.fleet import assert_same_estimates, file_times, log_times, rules_run_since
from support.workflow import run_forked, run_stages, run_workflow, segments_of, summary_of

pytestmark = pytest.mark.xdist_group("real drifters")


@pytest.fixture(scope="module")
def source(shared):
    return shared / "drifters" / "two_hourly"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("real") / "dérive 2020"


@pytest.fixture(scope="module", autouse=True)
def printed(folder, source):
    return run_workflow(folder, cores=2, source=source).stdout


@pytest.fixture(scope="module")
def reference(shared):
    fits = pd.read_csv(shared / "reference" / "fits.csv", dtype={"id": str})
    return fits.iloc[:-2].set_index(["id", "start", "model"]).sort_index()


def test_the_segments_and_their_optima_are_the_reference_ones(folder, reference):
    fits = segments_of(folder).drop_dims(["tide", "rotation", "timescale"])
    table = fits.sel(model=["stationary", "modulated"]).to_dataframe().reset_index()
    ours = table.set_index(["id", "start_sample", "model"]).sort_index()
    assert len(ours) == 2 * 102
    assert ours.index.tolist() == reference.index.tolist()
    for name in ("n_samples", "n_frequencies"):
        np.testing.assert_array_equal(ours[name], reference[name])
    np.testing.assert_allclose(ours.variability, reference.variability, rtol=1e-8)
    likelihood = ours.log_likelihood.to_numpy()
    assert (likelihood > reference.authors_log_likelihood - 0.01).all()
    assert np.mean(likelihood > reference.best_log_likelihood - 0.01) >= 0.99


def test_rank_one_is_isis_crossing_the_equator(folder):
    first = segments_of(folder).isel(segment=0)
    assert (first["rank"], first.id, first.start_sample) == (1, "isis", 7336)
    timescales = first.damping_timescale.sel(model=["stationary", "modulated"])
    np.testing.assert_allclose(timescales, [0.69, 4.52], atol=0.01)


def test_fit_segment_is_the_code_that_the_workflow_runs(folder):
    results = Results(folder / "results")
    (segment,) = results.samples([5])
    for model, fit in spindown.fit_segment(segment.velocity, segment.lat).items():
        stored = results.segments.isel(segment=5).sel(model=model)
        for name in ("damping_timescale", "damping_timescale_upper", "frequency_shift", "flags"):
            assert getattr(fit, name) == stored[name]


@pytest.mark.filterwarnings("error")
def test_the_store_opens_plainly_and_describes_itself(folder, source):
    segments = xr.open_zarr(folder / "results" / "segments.zarr")
    assert segments.model.values.tolist() == ["stationary", "modulated", "shifted", "tidal"]
    assert segments.damping_timescale.dtype == np.float64
    assert (np.diff(segments.variability) <= 0).all()
    for variable in segments.variables.values():
        assert variable.attrs["long_name"]
        assert "units" in variable.attrs | variable.encoding
    assert (segments.format_version, segments.source) == (FORMAT_VERSION, str(source))
    assert segments.spindown_version == spindown.__version__
    assert Results(folder / "results").settings.segments.periods == 60


def test_the_table_is_the_store(folder):
    segments = segments_of(folder)
    table = pd.read_csv(folder / "results" / "segments.csv", dtype={"id": str})
    np.testing.assert_array_equal(table.id, segments.id)
    np.testing.assert_array_equal(
        pd.to_datetime(table.end_time).dt.tz_convert(None), segments.end_time
    )
    for model in segments.model.values:
        upper = segments.damping_timescale_upper.sel(model=model)
        np.testing.assert_array_equal(table[f"damping_timescale_upper_{model}"], upper)


def test_the_summary_and_the_closing_lines_give_the_papers_comparison(folder, reference, printed):
    best = reference[["best_damping_timescale", "best_log_likelihood"]].unstack("model")
    figures = summary_of(folder)["comparison"]["top_200"]["every_fit"]
    for model, median in best.best_damping_timescale.median().items():
        assert figures["median_damping_timescale"][model] == pytest.approx(median, rel=0.01)
        assert f"{figures['median_damping_timescale'][model]:.2f}" in printed
    difference = best.best_log_likelihood.modulated - best.best_log_likelihood.stationary
    assert figures["modulated_wins"] == (difference > 0).sum()
    assert f"{figures['modulated_wins']} of 102" in printed
    assert "Results are in results" in printed
    assert "SIMULATED" not in printed


def test_the_usable_figures_leave_out_flagged_fits(folder):
    pair = segments_of(folder).sel(model=["stationary", "modulated"])
    usable = ((pair["flags"] & (1 | 4 | 8 | 128 | 256)) == 0).all("model")
    figures = summary_of(folder)["comparison"]["all"]["usable"]
    assert figures["segments"] == usable.sum() < 102
    median = pair.damping_timescale.sel(model="modulated")[usable].median()
    assert figures["median_damping_timescale"]["modulated"] == median


def test_no_result_depends_on_cores_or_shards(folder, source, tmp_path):
    run_stages(tmp_path, source=source, compute={"shards": 3})
    assert len(list(tmp_path.glob("results/tracks/*"))) > 1
    assert_same_estimates(tmp_path, folder)
    assert summary_of(tmp_path) == summary_of(folder)


def test_top_fits_and_stores_only_the_most_variable(folder, source, tmp_path):
    run_stages(tmp_path, source=source, top=7)
    xr.testing.assert_equal(segments_of(tmp_path), segments_of(folder).isel(segment=slice(7)))
    counts = summary_of(tmp_path)["segments"]
    assert (counts["fitted"], counts["set_aside"]) == (7, {"not in the top": 95})


PRODUCTS = ("segments.zarr", "segments.csv", "summary.json", "segments.nc", "atlas.nc")


def test_the_netcdf_files_hold_what_the_stores_do(folder):
    for name in ("segments", "atlas"):
        store = xr.open_zarr(folder / "results" / f"{name}.zarr")
        with xr.open_dataset(folder / "results" / f"{name}.nc") as file:
            timescales = (np.sort(one.damping_timescale, axis=None) for one in (file, store))
            np.testing.assert_allclose(*timescales, rtol=1e-6)


def test_the_heavy_rules_are_benchmarked(folder):
    names = {path.stem for path in (folder / "results" / "logs" / "benchmarks").iterdir()}
    assert names >= {"download", "segment", "fit", "gather", "atlas", "report"}


def test_a_second_run_does_nothing_even_from_another_folder(folder, source, tmp_path):
    paths = {"results": folder / "results", "cache": folder / "cache"}
    assert "Nothing to be done" in run_forked(tmp_path, source=source, **paths).stdout


def test_looking_at_a_run_changes_nothing_and_lists_its_products(folder, source, tmp_path):
    before = file_times(folder / "results")
    changed = {"source": source, "results": folder / "results", "segments": {"periods": 50}}
    lines = run_forked(tmp_path, "--summary", refresh=True, **changed).stdout.splitlines()
    assert file_times(folder / "results") == before
    for name in PRODUCTS:
        (line,) = (line for line in lines if line.startswith(f"{folder}/results/{name}\t"))
        assert line.endswith("update pending")


def test_a_plot_setting_only_draws_again_and_counts_no_fit(folder, source, tmp_path):
    copy = shutil.copytree(folder / "results", tmp_path / "results").parent
    before = log_times(copy)
    printed = run_forked(copy, cores=2, source=source, plots={"dpi": 50}).stdout
    assert rules_run_since(before, copy) == {"download", "summary", "report"}
    assert "0 fitted, 102 reused" in printed
    assert summary_of(copy)["segments"]["fitted"] == 0


def test_deleted_output_comes_back_by_name_without_a_fit(folder, source, tmp_path):
    copy = shutil.copytree(folder / "results", tmp_path / "results").parent
    run_forked(copy, "--delete-all-output", source=source)
    assert not any((copy / "results" / name).exists() for name in PRODUCTS)
    run_forked(copy, *(f"results/{name}" for name in PRODUCTS[:3]), source=source)
    assert_same_estimates(copy, folder)
    assert summary_of(copy)["segments"]["fitted"] == 0
