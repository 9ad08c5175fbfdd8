"""The CF trajectory layouts, as NetCDF and as Zarr."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from spindown.earth.sphere import METRES_PER_DEGREE
from spindown.errors import UnreadableError
from spindown.readers.cf import layouts, read_trajectories
from spindown.settings.reading import ReadSettings

IDS, SIZES = ["a", "b é"], [30, 20]
START = 1577836800.0  # 2020-01-01
HOURS = np.concatenate([np.arange(30.0), np.arange(20.0)])
OWNER = np.repeat([0, 1], SIZES)
LAT = 10.0 * OWNER + 0.01 * HOURS
NORTHWARD = 0.01 * METRES_PER_DEGREE / 3600
VARIABLES = {
    "t0": (HOURS, {"standard_name": "time", "units": "hours since 2020-01-01"}),
    "y": (LAT, {"standard_name": "latitude"}),
    "x": (np.full(50, 200.0), {"standard_name": "longitude"}),
    "e": (np.zeros(50), {"standard_name": "eastward_sea_water_velocity", "units": "cm s-1"}),
    "n": (
        np.full(50, 100 * NORTHWARD),
        {"standard_name": "northward_sea_water_velocity", "units": "cm s-1"},
    ),
    "lat": (LAT + 1, {}),  # A decoy: standard names come first.
}
NAMES = {"label": ("traj", IDS, {"cf_role": "trajectory_id"})}


def along_rows(rows=slice(None), **extra):
    return xr.Dataset({k: ("obs", v[rows], attrs) for k, (v, attrs) in VARIABLES.items()} | extra)


def contiguous(**extra):
    return along_rows(**NAMES, n_obs=("traj", SIZES, {"sample_dimension": "obs"}), **extra)


def indexed():
    order = np.argsort(HOURS, kind="stable")
    return along_rows(order, **NAMES, owner=("obs", OWNER[order], {"instance_dimension": "traj"}))


def padded():
    def pad(values):
        return np.append(values, np.full(10, np.nan)).reshape(2, 30)

    return xr.Dataset({k: (("traj", "obs"), pad(v), a) for k, (v, a) in VARIABLES.items()} | NAMES)


LAYOUTS = {
    "contiguous": contiguous,
    "indexed": indexed,
    "padded": padded,
    "padded, transposed": lambda: padded().transpose(),
    "padded, with a depth": lambda: padded().assign(y=padded().y.expand_dims("z")),
    "shared times": lambda: padded().assign(t0=("obs", HOURS[:30], VARIABLES["t0"][1])),
    "an id in every row": lambda: along_rows(ID=("obs", np.array(IDS)[OWNER])),
    "CloudDrift": lambda: along_rows(id=("traj", IDS), rowsize=("traj", SIZES)),
}


@pytest.fixture
def read(tmp_path):
    def read(dataset, suffix=".nc", **settings):
        path = tmp_path / f"mes bouées{suffix}"
        if suffix == ".zarr":
            dataset.to_zarr(path, zarr_format=2, consolidated=False)
        else:
            dataset.to_netcdf(path)
        return list(read_trajectories(path, ReadSettings(**settings)))

    return read


def assert_are_the_tracks(tracks):
    assert [track.id for track in tracks] == IDS
    for owner, track in enumerate(tracks):
        assert_array_equal(track.time, START + 3600 * HOURS[owner == OWNER])
        assert_array_equal(track.lat, LAT[owner == OWNER])
        assert_array_equal(track.lon, 200)
        assert_allclose(track.velocity, 1j * NORTHWARD)
        assert track.dropped == {}


@pytest.mark.parametrize("suffix", [".nc", ".zarr"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_tracks(read, layout, suffix):
    assert_are_the_tracks(read(LAYOUTS[layout](), suffix))


@pytest.mark.parametrize("layout", ["contiguous", "padded, transposed", "shared times"])
def test_a_large_file_is_read_in_groups(read, layout, monkeypatch):
    monkeypatch.setattr(layouts, "_GROUP_ROWS", 10)
    assert_are_the_tracks(read(LAYOUTS[layout]()))


def test_a_single_trajectory_has_its_own_id_or_the_files_name(read):
    assert read(along_rows(slice(30)))[0].id == "mes bouées"
    named = along_rows(slice(30), label=((), b"x1", {"cf_role": "trajectory_id"}))
    (track,) = read(named)
    assert (track.id, track.time.size) == ("x1", 30)


def test_ids_that_are_numbers_or_absent(read):
    long_ids = contiguous().assign(label=("traj", [300234062321360, 7], NAMES["label"][2]))
    assert [track.id for track in read(long_ids)] == ["300234062321360", "7"]
    unnamed = padded().drop_vars("label").assign_coords(traj=[0, 1])
    assert [track.id for track in read(unnamed)] == ["mes bouées-0", "mes bouées-1"]


def test_a_trajectory_without_rows_does_not_vanish(read):
    three = along_rows(id=("traj", ["a", "b", "c"]), rowsize=("traj", [30, 0, 20]))
    assert [(each.id, each.time.size) for each in read(three)] == [("a", 30), ("b", 0), ("c", 20)]


def test_packed_values_fills_and_flag_meanings(read):
    flags = {"flag_values": [0, 1], "flag_meanings": "good_data bad_data"}
    dataset = contiguous(position_qc=("obs", (HOURS == 5).astype("i1"), flags)).copy(deep=True)
    dataset.y[3] = np.nan
    dataset.y.encoding = {"dtype": "i4", "scale_factor": 1e-4, "_FillValue": -99}
    dataset.x[4] = 9.969209968386869e36
    track = read(dataset)[0]
    assert track.dropped == {"flagged as bad": 1}
    assert_allclose(track.lat[:6], [0, 0.01, 0.02, np.nan, 0.04, 0.06])
    assert np.flatnonzero(np.isnan(track.lon)).tolist() == [4]


def test_drogue_status(read):
    tracks = read(contiguous(drogue_status=("obs", HOURS < 25)))
    assert [track.drogue_lost for track in tracks] == [START + 25 * 3600, np.inf]


@pytest.mark.parametrize(
    ("units", "first"),
    [
        ("hours since 2020-01-01T02:00:00+02:00", START),
        ("hours since 2019-12-31 18:00:00 -6:00", START),
        ("hours since 1970-1-1 0:0:0 UTC", 0),
    ],
)
def test_origins_of_time(read, units, first):
    dataset = contiguous()
    dataset.t0.attrs["units"] = units
    assert_array_equal(read(dataset)[0].time[:2], [first, first + 3600])


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda d: d.assign(n_obs=d.n_obs.copy(data=[30, 30])), "do not add up"),
        (lambda d: d.drop_vars(["y", "lat"]), "read.columns.lat"),
        (lambda d: d.assign(t0=d.t0.assign_attrs(calendar="lunar")), "calendar must be"),
        (lambda d: d.assign(t0=d.t0.assign_attrs(units="hours")), "read.time_format"),
        (lambda d: indexed().assign(owner=lambda e: e.owner.copy(data=e.owner + 1)), "from 0"),
    ],
)
def test_what_cannot_be_read_names_the_file_and_the_cause(read, spoil, cause):
    with pytest.raises(UnreadableError, match=f"mes bouées.nc: .*{cause}"):
        read(spoil(contiguous()))


def test_a_file_that_is_not_netcdf(tmp_path):
    (tmp_path / "a.nc").write_text("<html>404</html>")
    with pytest.raises(UnreadableError, match=r"a.nc: cannot be read"):
        list(read_trajectories(tmp_path / "a.nc", ReadSettings()))


def test_a_gridded_field_is_not_taken_for_a_trajectory(read):
    field = xr.Dataset(
        {"sst": (("time", "lat", "lon"), np.zeros((3, 4, 5)))},
        {"time": np.arange(3).astype("M8[D]"), "lat": np.arange(4.0), "lon": np.arange(5.0)},
    )
    with pytest.raises(UnreadableError, match="is known as time or lon"):
        read(field)
