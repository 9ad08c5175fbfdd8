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
    "a start time for each": lambda: (
        padded().transpose().assign(start_time=("traj", [0, 0], VARIABLES["t0"][1]))
    ),
    "an unused trajectory, padded": lambda: (
        padded()
        .pad(traj=(0, 1), keep_attrs=True)
        .assign(label=("traj", [*IDS, ""], NAMES["label"][2]))
    ),
    "spare rows": lambda: contiguous().pad(obs=(0, 7), keep_attrs=True),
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


def test_valid_ranges_and_default_fills_of_packed_integers(read):
    packed = np.round(100 * (LAT - 5)).astype("i2")
    packed[1:4] = -32767, 2001, 2000
    attributes = {"scale_factor": 0.01, "add_offset": 5.0, "valid_max": np.int16(2000)}
    dataset = contiguous().assign(y=("obs", packed, VARIABLES["y"][1] | attributes))
    dataset.t0.attrs["valid_range"] = [-90, -80]  # Wrong for every value, as in the archive's.
    track = read(dataset)[0]
    assert_allclose(track.lat[:5], [0, np.nan, np.nan, 25, 0.04], atol=1e-12)
    assert np.isfinite(track.time).all()


def test_the_axes_of_a_padded_file_that_names_nothing(read):
    unnamed = padded().drop_vars("label").rename(traj="m", obs="k").transpose()
    assert [track.time.size for track in read(unnamed)] == [30, 20]


def test_spare_rows_with_positions_are_counted(read):
    dataset = contiguous()
    tracks = read(dataset.assign(n_obs=dataset.n_obs.copy(data=[30, 15])))
    assert [(each.time.size, each.dropped) for each in tracks] == [(30, {"no id": 5}), (15, {})]


def test_a_models_steps_are_kept_over_a_day_that_it_lacks(read):
    dataset = contiguous()
    dataset.t0.attrs |= {"units": "hours since 2020-02-28 12:00", "calendar": "noleap"}
    assert_array_equal(read(dataset)[0].time, START + 58.5 * 86400 + 3600 * HOURS[:30])


def test_positioning_from_an_attribute(read):
    assert read(contiguous().assign_attrs(location_type="Argos"))[1].positioning.name == "ARGOS"


def test_drogue_status(read):
    tracks = read(contiguous(drogue_status=("obs", HOURS < 25)))
    assert [track.drogue_lost for track in tracks] == [START + 25 * 3600, np.inf]


@pytest.mark.parametrize(
    ("units", "first"),
    [
        ("hours since 2020-01-01T02:00:00+02:00", START),
        ("hours since 2019-12-31 18:00:00 -6:00", START),
        ("hours since 2019-12-31T12Z", START - 43200),
        ("hours since 2019-12-31  12:00:00", START - 43200),
        ("Hours since 2020-01-01 06:30 +0630", START),
        ("hours since 20200101T013000", START + 5400),
        ("hr since 2020-01-01 00:00:00 0:00", START),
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
