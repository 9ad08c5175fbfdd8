"""segments.nc and atlas.nc, read by netCDF-C, a CF checker, UDUNITS and CDO."""

import re
import subprocess

import netCDF4
import numpy as np
import pytest
import xarray as xr
from cf_units import Unit
from compliance_checker.cf.cf import CF1_10Check
from compliance_checker.suite import CheckSuite

from spindown.atlas.build import build_atlas
from spindown.settings.reporting import AtlasSettings
from spindown.stores import netcdf
from spindown.stores.netcdf import write_netcdf
from spindown.stores.zarr_store import FORMAT_VERSION, open_store, write_store
from support.fake_results import AWKWARD_IDS, made_up_segments

COARSE = AtlasSettings(cell_degrees=30)
# What each unit must come to, in SI units.
MEANINGS = {
    "1": (1, "1"),
    "day": (86400, "s"),
    "day-1": (1 / 86400, "Hz"),
    "rad day-1": (1 / 86400, "rad/s"),
    "m s-1": (1, "m/s"),
    "m2 s-2": (1, "J/kg"),
    "m2 s-2 day": (86400, "m2/s"),
    "degrees_north": (np.pi / 180, "rad"),
    "degrees_east": (np.pi / 180, "rad"),
}


@pytest.fixture(scope="module")
def datasets():
    ids = np.array([*AWKWARD_IDS, *map(str, range(95))]).repeat(6)
    segments = made_up_segments(ids.size, id=ids, damping_timescale_upper=np.inf)
    atlas = build_atlas(segments, COARSE).assign_attrs(title="Simulated", references="")
    return {"segments": segments, "atlas": atlas}


@pytest.fixture(scope="module")
def files(datasets, tmp_path_factory):
    folder = tmp_path_factory.mktemp("netcdf")
    for name, dataset in datasets.items():
        before = dataset.copy(deep=True)
        write_netcdf(dataset, folder / f"{name}.nc")
        xr.testing.assert_identical(dataset, before)
    return {name: folder / f"{name}.nc" for name in datasets}


def assert_holds(path, dataset):
    found = xr.load_dataset(path, decode_timedelta=False)
    assert found.attrs["format_version"] == FORMAT_VERSION
    for name, wanted in dataset.variables.items():
        assert found[name].dims == wanted.dims
        if wanted.dtype.kind == "M":
            assert abs(found[name].values - wanted.values).max() < np.timedelta64(1, "ms")
        else:
            np.testing.assert_array_equal(found[name], wanted, err_msg=name)
        for key, value in wanted.attrs.items():
            np.testing.assert_array_equal(found[name].attrs[key], value)


@pytest.mark.parametrize("name", ["segments", "atlas"])
def test_nothing_is_lost(datasets, files, name):
    assert_holds(files[name], datasets[name])


@pytest.mark.parametrize("decode_times", [True, False])
def test_a_store_can_be_written_as_it_is_opened(datasets, tmp_path, decode_times):
    write_store(datasets["segments"], tmp_path / "segments.zarr")
    store = open_store(tmp_path / "segments.zarr", decode_times=decode_times)
    write_netcdf(store, tmp_path / "segments.nc")
    assert_holds(tmp_path / "segments.nc", datasets["segments"])


def test_large_variables_are_written_like_small_ones(datasets, files, tmp_path, monkeypatch):
    monkeypatch.setattr(netcdf, "_LARGE", 10_000)
    write_netcdf(datasets["segments"], tmp_path / "segments.nc")
    paths = tmp_path / "segments.nc", files["segments"]
    xr.testing.assert_identical(*(xr.load_dataset(path, decode_cf=False) for path in paths))


def test_an_atlas_without_regions_has_no_unlimited_dimension(datasets, tmp_path):
    write_netcdf(datasets["atlas"].isel(region=[]), tmp_path / "atlas.nc")
    with netCDF4.Dataset(tmp_path / "atlas.nc") as file:
        assert not any(dimension.isunlimited() for dimension in file.dimensions.values())


def test_a_failed_write_keeps_the_old_file(datasets, tmp_path):
    path = tmp_path / "segments.nc"
    path.write_text("old")
    with pytest.raises(ValueError, match="slash"):
        write_netcdf(datasets["segments"].rename(rank="a/b"), path)
    assert [one.read_text() for one in tmp_path.iterdir()] == ["old"]


def test_a_level_of_a_map_is_the_subset_that_it_names(datasets, files):
    found = xr.load_dataset(files["atlas"], decode_timedelta=False)
    for level, meaning in zip(
        found.subset.flag_values, found.subset.flag_meanings.split(), strict=True
    ):
        drogue, season = meaning.split("_")
        wanted = datasets["atlas"].n_segments.sel(model="modulated", drogue=drogue, season=season)
        np.testing.assert_array_equal(found.map_n_segments_modulated.sel(subset=level), wanted)


@pytest.mark.netcdf
@pytest.mark.parametrize("name", ["segments", "atlas"])
def test_the_cf_checker_has_no_remark(datasets, name, tmp_path):
    """Its time grows with the square of the variables, so it sees one of each kind."""
    dataset = datasets[name].sel(model=["tidal"])
    repeats = [one for one in dataset if re.match("(zonal|regional|positioning)_", one)]
    repeats = [one for one in repeats if not one.endswith("_damping_timescale")]
    write_netcdf(dataset.drop_vars(repeats), tmp_path / "checked.nc")
    suite = CheckSuite()
    suite.checkers = {"cf": CF1_10Check}
    with netCDF4.Dataset(tmp_path / "checked.nc") as file:
        results, crashes = suite.run_all(file, ["cf"])["cf"]
    assert len(results) > 10
    assert [(one.name, one.msgs) for one in results if one.value[0] < one.value[1]] == []
    assert crashes == {}


@pytest.mark.parametrize("name", ["segments", "atlas"])
def test_udunits_reads_each_unit_as_it_is_meant(datasets, name):
    for units in {one.attrs.get("units", "1") for one in datasets[name].variables.values()}:
        size, si = MEANINGS[units]
        assert Unit(units).convert(1.0, si) == pytest.approx(size)


def cdo(*arguments):
    done = subprocess.run(["cdo", "-s", *arguments], capture_output=True, text=True, check=True)
    assert "warning" not in done.stderr.lower()
    return done.stdout


@pytest.mark.netcdf
def test_cdo_sees_one_longitude_latitude_grid(files):
    grids = cdo("griddes", files["atlas"])
    assert grids.count("gridtype") == 1
    for line in ["gridtype = lonlat", "xsize = 12", "ysize = 6", "xfirst = -165", "yfirst = -75"]:
        assert line in " ".join(grids.split())


@pytest.mark.netcdf
def test_cdo_reads_every_map(datasets, files):
    with netCDF4.Dataset(files["atlas"]) as file:
        maps = [name for name in file.variables if name.startswith("map_")]
    assert cdo("showname", files["atlas"]).split() == maps
    chosen = ["-sellevel,1", "-selname,map_damping_timescale_modulated", files["atlas"]]
    wanted = datasets["atlas"].damping_timescale.sel(model="modulated", drogue="all", season="year")
    assert 0 < wanted.count() < wanted.size
    found = np.array(cdo("outputf,%.10g", "-setmisstoc,-1", *chosen).split(), float)
    np.testing.assert_allclose(found, wanted.fillna(-1).values.ravel(), rtol=1e-6)
