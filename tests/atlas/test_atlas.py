import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pydantic import ValidationError
from scipy import stats

from spindown.atlas.build import automatic_degrees, build_atlas
from spindown.atlas.energies import SYSTEMATIC_MARGIN
from spindown.atlas.table import atlas_table
from spindown.model.flags import Flag
from spindown.settings.reporting import AtlasSettings
from spindown.stages.atlas import write_atlas
from spindown.stores.zarr_store import write_store
from support.fake_results import made_up_segments

DAY = 86400.0


def atlas_of(segments, **settings):
    lenient = {"min_segments": 1, "min_drifters": 1, "cell_degrees": 30, "band_degrees": 30}
    return build_atlas(segments, AtlasSettings(**lenient | settings))


def whole(atlas):
    return atlas.sel(model="modulated", drogue="all", season="year")


def occupied(counts):
    table = counts.to_series()
    return table[table > 0].to_dict()


def test_cells_match_a_plain_grouping():
    segments = made_up_segments(4000)
    atlas = whole(atlas_of(segments))
    table = (
        segments.drop_dims(["tide", "rotation", "timescale"]).sel(model="modulated").to_dataframe()
    )
    table["ratio"] = table["damping_timescale"] / segments["damping_timescale"].sel(
        model="stationary"
    )
    table["wins"] = table["log_likelihood_difference"] > 0
    table[["lat", "lon"]] = table[["lat", "lon"]] // 30 * 30 + 15
    expected = (
        table[table["usable"]]
        .groupby(["lat", "lon"])
        .agg(
            damping_timescale=("damping_timescale", "median"),
            timescale_ratio=("ratio", "median"),
            modulated_win_fraction=("wins", "mean"),
            n_segments=("id", "size"),
            n_drifters=("id", "nunique"),
        )
    )
    found = atlas[list(expected)].to_dataframe()[list(expected)].dropna()
    pd.testing.assert_frame_equal(found, expected, check_dtype=False)
    assert atlas["n_fitted"].sum() == atlas["zonal_n_fitted"].sum() == 4000
    assert atlas["n_flagged"].sel(flag="no_inertial_peak").sum() == (~table["usable"]).sum()


def test_cells_on_the_dateline_and_at_the_poles():
    lat = np.array([5, 5, 5, 5, 90, -90.0])
    lon = np.array([179.99, -179.99, 180, -180, 0, 0])
    atlas = whole(atlas_of(made_up_segments(6, lat=lat, lon=lon), cell_degrees=10))
    assert occupied(atlas["n_fitted"]) == {(5, 175): 1, (5, -175): 3, (85, 5): 1, (-85, 5): 1}


def test_regions_may_overlap_cross_the_dateline_or_be_switched_off():
    segments = made_up_segments(4, lat=np.array([5, 5, 5, 50]), lon=np.array([175, -175, 0, 175]))
    regions = {"dateline": {"west": 170, "east": -170}, "tropics": {"north": 20}, "off": None}
    counts = whole(atlas_of(segments, regions=regions))["regional_n_fitted"]
    assert counts.to_series().to_dict() == {"dateline": 3, "tropics": 3}
    assert atlas_of(segments, regions={}).sizes["region"] == 0


@pytest.mark.parametrize(
    ("start", "days", "lat", "seasons"),
    [
        ("2010-11-20", 40, 40, {"winter"}),
        ("2010-11-20", 40, -40, {"summer"}),
        ("2010-11-01", 40, 40, {"autumn"}),
        ("2010-11-01", 40, -40, {"spring"}),
        ("2010-02-01", 120, 15, {"spring"}),
        ("2010-02-01", 121, 15, set()),
    ],
)
def test_the_season_is_local_and_that_of_the_middle_time(start, days, lat, seasons):
    first = pd.Timestamp(start).timestamp()
    segments = made_up_segments(1, lat=lat, start_time=first, end_time=first + days * DAY)
    counts = atlas_of(segments)["zonal_n_fitted"].sel(drogue="all").sum("band")
    assert occupied(counts).keys() == seasons | {"year"}


def test_mixed_and_unknown_drogues_count_only_in_all():
    segments = made_up_segments(7, drogued_fraction=np.array([1, 0.9, 0.5, np.nan, 0.1, 0, 0]))
    counts = atlas_of(segments)["zonal_n_fitted"].sel(season="year").sum("band")
    assert occupied(counts) == {"all": 7, "drogued": 2, "undrogued": 3}


def test_energy_is_restored_where_velocities_were_differenced():
    gain = np.array([1, 0.8])
    segments = made_up_segments(
        2, lat=gain * 70, ou_amplitude=0.1 * gain, velocity_gain=gain, damping_timescale=4, flags=0
    )
    energy = whole(atlas_of(segments))["zonal_inertial_kinetic_energy"].dropna("band")
    np.testing.assert_allclose(energy, [0.01, 0.01], rtol=1e-6)


def test_capped_estimates_stay_in_and_unusable_ones_do_not():
    floor, no_peak = Flag.DAMPING_AT_FLOOR, Flag.NO_INERTIAL_PEAK
    segments = made_up_segments(
        7,
        lat=65,
        lon=5,
        damping_timescale=np.array([2, 3, 6, 6, 6, 0.1, 0.1]),
        flags=np.array([0, 0, floor, floor, floor, no_peak, no_peak]),
    )
    cell = whole(atlas_of(segments)).sel(lat=75, lon=15)
    assert (cell["damping_timescale"], cell["is_lower_limit"], cell["n_segments"]) == (6, 1, 5)


@pytest.mark.parametrize(("ids", "filled"), [("aaabb", True), ("aabb", False), ("aaaaaaaa", False)])
def test_a_cell_with_too_little_data_is_empty_but_counted(ids, filled):
    segments = made_up_segments(len(ids), id=np.array(list(ids)), lat=35, lon=5, flags=0)
    cell = whole(build_atlas(segments, AtlasSettings())).sel(lat=35, lon=5)
    for name in ("damping_timescale", "inertial_kinetic_energy", "modulated_win_fraction"):
        assert cell[name].notnull() == filled
    assert cell["n_segments"] == len(ids)


@pytest.mark.parametrize("degrees", [7, 0.5, 180])
def test_cells_must_tile_the_globe(degrees):
    with pytest.raises(ValidationError, match="cell_degrees"):
        AtlasSettings(cell_degrees=degrees)


@pytest.mark.parametrize("settings", [AtlasSettings(), AtlasSettings(regions={})])
def test_the_store_opens_with_plain_xarray_and_describes_itself(tmp_path, settings):
    segments = made_up_segments(500)
    write_store(segments, tmp_path / "segments.zarr")
    write_atlas(tmp_path / "atlas.zarr", settings)
    with warnings.catch_warnings(action="error"):
        atlas = xr.open_zarr(tmp_path / "atlas.zarr", chunks=None).load()
    xr.testing.assert_equal(atlas, build_atlas(segments, settings))
    assert "simulated" in atlas.attrs["title"]
    for name, variable in atlas.variables.items():
        assert name.endswith("_bounds") or {"units", "long_name"} <= variable.attrs.keys()
    assert atlas[atlas["lon"].attrs["bounds"]].values[[0, -1]].tolist() == [
        [-180, -170],
        [170, 180],
    ]


def test_mean_energies_have_the_interval_of_their_independent_segments():
    energy = np.random.default_rng(0).exponential(0.01, 40)
    place = {"lat": 42, "lon": 5, "id": np.arange(200).astype(str), "flags": 0}
    copies = made_up_segments(200, start_time=np.repeat(5e6 * np.arange(40), 5), **place)
    copies["inertial_kinetic_energy"] = "segment", np.repeat(energy, 5)
    copies["profile_kinetic_energy"][:] = copies["inertial_kinetic_energy"]
    copies["eddy_kinetic_energy"] = 3 * copies["inertial_kinetic_energy"]
    cell = whole(atlas_of(copies)).sel(lat=45, lon=15)
    margin = np.hypot(stats.t.ppf(0.975, 39) * stats.sem(energy), SYSTEMATIC_MARGIN * energy.mean())
    ends = energy.mean() - margin, energy.mean() + margin
    for name, factor in {"inertial": 1, "eddy": 3}.items():
        found = [cell[f"mean_{name}_kinetic_energy{end}"] for end in ("", "_lower", "_upper")]
        np.testing.assert_allclose(found, factor * np.array([energy.mean(), *ends]), rtol=0.01)
    cluster = whole(atlas_of(copies.isel(segment=slice(5)))).sel(lat=45, lon=15)
    assert cluster["mean_inertial_kinetic_energy"] == pytest.approx(energy[0])
    assert np.isnan(cluster["mean_inertial_kinetic_energy_upper"])


def test_a_flat_profile_has_the_inertial_energy_of_its_cells_timescale():
    segments = made_up_segments(48, lat=42, lon=5, flags=0, damping_timescale=4.0)
    segments["profile_log_likelihood"][::2] = 0
    segments["profile_kinetic_energy"][:] = 0.01 / segments["timescale"]
    cell = whole(atlas_of(segments)).sel(lat=45, lon=15)
    expected = 0.01 / cell["pooled_damping_timescale"].item()
    assert cell["mean_inertial_kinetic_energy"] == pytest.approx(expected, rel=0.03)


@pytest.mark.parametrize(("scatter", "degrees"), [(0.1, 2), (12, 15)])
def test_a_campaign_gets_cells_that_suit_it(scatter, degrees):
    lat, lon = np.random.default_rng(0).normal([41, 5], scatter, (60, 2)).T
    segments = made_up_segments(60, lat=lat, lon=lon, id=np.arange(60).astype(str))
    for complete, expected in [(False, degrees), (True, 10)]:
        segments["complete"] = "segment", np.full(60, complete)
        assert automatic_degrees(segments, AtlasSettings()) == expected


def test_the_table_has_a_row_for_each_place_that_holds_data():
    atlas = atlas_of(made_up_segments(300))
    table = atlas_table(atlas)
    for division, prefix in {"cell": "", "band": "zonal_", "region": "regional_"}.items():
        rows = table[table.division == division]
        assert len(rows) == (atlas[f"{prefix}n_fitted"] > 0).sum()
        row = rows.loc[rows.pooled_damping_timescale.idxmax()]
        place = {"lat": row.lat, "lon": row.lon, "band": row.lat, "region": row.region}
        place |= {"season": row.season, "drogue": row.drogue, "model": "shifted"}
        for column in ("pooled_damping_timescale", "n_segments_shifted"):
            stored = atlas[prefix + column.removesuffix("_shifted")]
            assert row[column] == stored.sel({dim: place[dim] for dim in stored.dims})
        assert row.south < row.north
