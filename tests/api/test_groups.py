"""`pool` and `regress`, and what users do to segments first. The profiles are made up."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import optimize, stats

from spindown import SpindownError, build_atlas
from spindown.api.groups import pool, regress
from spindown.atlas.pooling import POOLED
from spindown.atlas.profiles import Profiles
from spindown.atlas.regression import TermFlag
from spindown.model.table import PROFILE_TIMESCALES
from spindown.stores.netcdf import write_netcdf
from spindown.stores.zarr_store import open_store, write_store
from support.fake_results import made_up_segments

COARSE = {"cell_degrees": 90, "band_degrees": 90}
QUESTIONS = {
    "atlas": lambda one: build_atlas(one, atlas=COARSE),
    "pool": lambda one: pool(one, by="season"),
    "regress": lambda one: regress(one, on=["drogue", "lat"], by="positioning"),
}


@pytest.fixture(scope="module")
def fleet():
    """Crowded enough for many drifters to share their weather."""
    rng, n = np.random.default_rng(0), 360
    place = {"lat": rng.uniform(35, 45, n), "lon": rng.uniform(-10, 10, n)}
    return made_up_segments(n, start_time=rng.uniform(1e9, 1.1e9, n), **place)


def with_effects(effect, rng, width=0.5, spread=0.3):
    """Independent segments with normal profiles about 2 days times exp(effect)."""
    n = effect.size
    segments = made_up_segments(n, lat=42, start_time=5e6 * np.arange(n), flags=0)
    centres = np.log(2) + effect + rng.normal(0, np.hypot(width, spread), n)
    distance = (np.log(PROFILE_TIMESCALES) - centres[:, None]) / np.reshape(width, (-1, 1))
    segments["profile_log_likelihood"][:] = -0.5 * distance**2
    return segments, centres


def test_pool_by_cell_is_the_atlas(fleet):
    settings = {"cell_degrees": 2}
    cells = pool(fleet, by="cell", atlas=settings)
    atlas = build_atlas(fleet, atlas=settings).sel(season="year", drogue="all")
    assert 10 < cells.damping_timescale.count() < cells.sizes["group"]
    assert cells.n_segments.sum() == atlas.pooled_n_segments.sum()
    for name in POOLED:
        mapped = atlas[f"pooled_{name}"].sel(lat=cells.lat, lon=cells.lon)
        np.testing.assert_allclose(cells[name], mapped, rtol=1e-4, atol=1e-6)


@pytest.mark.parametrize(("by", "level"), [("season", "summer"), ("drogue", "undrogued")])
def test_named_groups_are_the_atlases(fleet, by, level):
    atlas = build_atlas(fleet, atlas=COARSE).sel({"season": "year", "drogue": "all"} | {by: level})
    found = pool(fleet, by=by).sel(group=level)
    for name in POOLED:
        assert found[name] == pytest.approx(atlas[f"zonal_pooled_{name}"].sel(band=45).item(), 1e-4)


def test_a_group_gets_the_answer_of_its_segments_alone(fleet):
    year = fleet.start_time.dt.year
    for ask in (pool, lambda one, **by: regress(one, on="lon", **by)):
        grouped = ask(fleet, by=year).sel(group=2002, drop=True)
        xr.testing.assert_allclose(grouped, ask(fleet.isel(segment=year == 2002)), rtol=1e-3)


def test_segments_with_no_label_are_counted(fleet):
    labels = np.where(fleet.lat > 40, "north", None)
    found = pool(fleet, by=labels)
    assert (found.group.item(), found.n_ungrouped) == ("north", (fleet.lat <= 40).sum())
    for missing in (np.nan, -np.inf):
        found = regress(fleet, on={"x": fleet.lon.where(fleet.lat > 40, missing)})
        assert (found.n_segments, found.n_missing) == (
            (fleet.lat > 40).sum(),
            (fleet.lat <= 40).sum(),
        )


def test_an_indexed_array_is_matched_to_the_segments_by_its_index(fleet):
    indexed = fleet.assign_coords(segment=fleet["rank"].values)
    found = pool(indexed.sortby("lon"), by=indexed.lat > 40)
    xr.testing.assert_allclose(found, pool(fleet, by=fleet.lat > 40), rtol=1e-4)


def test_regress_on_normal_profiles_is_the_random_effects_regression(monkeypatch):
    monkeypatch.setattr(Profiles, "bias", lambda self, rows, mean, spread: 0 * mean)
    rng, n = np.random.default_rng(1), 500
    number, label, width = rng.normal(0, 2, n), rng.choice([*"bac"], n), rng.uniform(0.3, 0.6, n)
    design = np.column_stack([np.ones(n), number, label == "b", label == "c"])
    segments, centres = with_effects(design @ [0, -0.1, 0.3, 0], rng, width)
    found = regress(segments, on={"x": 1e6 + number, "kind": label})
    assert found.term.values.tolist() == ["x", "kind=b", "kind=c"]
    assert found.reference.values.tolist() == ["", "a", "a"]

    def cost(x):
        return -stats.norm.logpdf(centres, design @ x[1:], np.hypot(x[0], width)).sum()

    spread, _, *slopes = optimize.minimize(cost, [0.5, 0, 0, 0, 0]).x
    np.testing.assert_allclose(found.ratio, np.exp(slopes), rtol=0.005)
    assert found.spread == pytest.approx(abs(spread), abs=0.02)
    errors = np.sqrt(np.diag(np.linalg.inv(design.T / (spread**2 + width**2) @ design)))[1:]
    np.testing.assert_allclose(np.log(found.ratio_upper / found.ratio), 1.96 * errors, rtol=0.1)


def test_the_length_of_a_segment_does_not_pass_for_an_effect():
    periods = np.tile([15.0, 60.0], 200)
    too_long = 3 * np.exp(2.2 / periods)
    segments = made_up_segments(400, lat=42, damping_timescale=too_long, flags=0)
    found = regress(segments.assign(periods=("segment", periods)), on={"short": periods < 60})
    assert found.ratio.sel(term="short") == pytest.approx(1, abs=0.02)


def test_copies_do_not_narrow_a_factors_interval(fleet):
    copies = xr.concat([fleet.assign(id=fleet.id + str(k)) for k in range(5)], "segment")
    once, repeated = (regress(one, on="lon") for one in (fleet, copies))
    assert np.log(repeated.ratio_upper / repeated.ratio_lower) == pytest.approx(
        np.log(once.ratio_upper / once.ratio_lower), rel=0.1
    )


def test_terms_that_cannot_be_told_apart_are_named(fleet, caplog):
    with pytest.raises(SpindownError, match=r"cannot be told apart: a, b\."):
        regress(fleet, on={"a": "lat", "lon": "lon", "b": 2 * fleet.lat + 1})
    with pytest.raises(SpindownError, match=r"cannot be told apart: a\."):
        regress(fleet, on={"a": np.full(360, 0.1)})
    nearly = regress(fleet, on={"a": "lat", "b": fleet.lat + fleet.lon / 100, "c": "rank"})
    assert nearly.flags.values.tolist() == [TermFlag.CONFOUNDED, TermFlag.CONFOUNDED, 0]
    assert "flagged `confounded`: a, b." in caplog.text
    grouped = regress(fleet, on={"a": fleet.lat.clip(40), "b": "lon"}, by=fleet.lat > 40)
    assert grouped.ratio.isnull().values.tolist() == [[True, False], [False, False]]


def test_a_factor_needs_an_oscillation_and_a_likelihood_that_bounds_it(fleet):
    north = (fleet.lat > 40).values
    rising = fleet.copy(deep=True)
    rising["profile_log_likelihood"][north] = np.log(PROFILE_TIMESCALES) / 4 - 1
    found = regress(rising, on={"north": north}).squeeze()
    assert (found.flags, found.ratio_upper) == (TermFlag.UNBOUNDED, np.inf)
    rising["log_likelihood_without_oscillation"][:] = 0
    found = regress(rising, on={"north": north}).squeeze()
    assert found.flags == TermFlag.NO_OSCILLATION
    assert np.isnan(found.ratio)


def test_a_segment_may_come_twice_only_if_something_tells_the_two_apart(fleet):
    both, copy = xr.concat([fleet, fleet], "segment"), np.repeat(["first", "second"], 360)
    for ask in QUESTIONS.values():
        with pytest.raises(SpindownError, match="same segment is there twice"):
            ask(both)
    xr.testing.assert_allclose(pool(both, by=copy).isel(group=1, drop=True), pool(fleet), rtol=1e-4)
    paired = regress(both, on={"copy": copy})
    assert paired.ratio_lower < paired.ratio == pytest.approx(1)


def test_order_types_and_files_change_no_answer(fleet, tmp_path):
    rng, kept = np.random.default_rng(3), fleet.lat > 37
    subset = fleet.isel(segment=kept)
    write_netcdf(subset, tmp_path / "segments.nc")
    write_store(subset, tmp_path / "segments.zarr")
    shuffled = subset.isel({dim: rng.permutation(size) for dim, size in subset.sizes.items()})
    halves = [subset.isel(segment=slice(k, None, 2)) for k in (1, 0)]
    forms = [
        shuffled.transpose(*list(subset.dims)[::-1]),
        fleet.where(kept),
        xr.concat(halves, "segment").set_index(segment="rank"),
        tmp_path / "segments.nc",
        open_store(tmp_path / "segments.zarr", decode_times=False),
    ]
    for ask in QUESTIONS.values():
        expected = ask(subset)
        for form in forms:
            xr.testing.assert_allclose(ask(form), expected, rtol=1e-3, atol=1e-4)
    for by in (fleet.lon > 0, subset.lon > 0):
        xr.testing.assert_allclose(pool(fleet.where(kept), by), pool(subset, subset.lon > 0))


def test_some_of_the_models_give_their_part_of_the_atlas(fleet):
    whole = build_atlas(fleet, atlas=COARSE)
    tidal = build_atlas(fleet.sel(model=["tidal"]), atlas=COARSE)
    for name in ("damping_timescale", "pooled_damping_timescale"):
        xr.testing.assert_equal(tidal[name], whole.sel(model=["tidal"])[name])
    assert not tidal.n_compared.any()
    xr.testing.assert_equal(pool(fleet.sel(model="tidal")), pool(fleet))


@pytest.mark.parametrize("ask", QUESTIONS.values(), ids=QUESTIONS)
def test_a_missing_part_is_explained(fleet, ask):
    for given, message in [
        (fleet.isel(timescale=slice(1, None)), "lost some of the dimension `timescale`"),
        (fleet.isel(timescale=0), "must keep their dimensions"),
        (fleet.drop_vars("timescale"), "with their labels"),
        (fleet.isel(segment=0), "must keep their dimensions"),
        (fleet.where(fleet.usable), "must keep their dimensions"),
        (fleet.drop_vars("lon"), "lack `lon`"),
        (fleet.drop_vars("pooled").assign_attrs(format_version=1), "run must be repeated"),
    ]:
        with pytest.raises(SpindownError, match=message):
            ask(given)


@pytest.mark.parametrize(
    ("on", "message"),
    [
        ("seasons", "Did you mean 'season'"),
        ("damping_timescale", r"also has the dimension `model`"),
        ("start_time", "whose unit is unclear"),
        ({"x": [1, 2]}, "one value for each of the 360"),
        ({"x": 3.0}, "one value for each of the 360"),
        ({"x": np.full(360, np.nan)}, "none of them has all of x"),
        ({"x": pd.Categorical(["a"] * 360, ["a", "b"])}, "has 1 level among"),
        ({"x": np.arange(360).astype(str)}, "has 360 levels"),
        (np.arange(360), "`on` must name"),
    ],
)
def test_a_faulty_covariate_is_explained(fleet, on, message):
    with pytest.raises(SpindownError, match=message):
        regress(fleet, on=on)
