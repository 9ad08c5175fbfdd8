import dask.dataframe
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import spindown
from spindown import SpindownError

DAYS = pd.date_range("2024-01-01", periods=40, freq="D", name="time")


def spans(*rows):
    """Return segments from each one's id, and its first and last day, counted from 0."""
    id, first, last = zip(*rows, strict=True)
    columns = {"id": np.array(id, object), "start_time": DAYS[[*first]], "end_time": DAYS[[*last]]}
    return xr.Dataset({name: ("segment", np.asarray(one)) for name, one in columns.items()})


SEGMENTS = spans(("2", 10, 20), ("1", 0, 10), ("1", 5, 39), ("2", 0, 3))
TABLE = pd.concat(
    pd.DataFrame({"id": id, "time": DAYS, "ice": 100 * id + np.arange(40.0)}) for id in (1, 2)
).reset_index(drop=True)
MEANS = [215, 105, 122, 201.5]


def ragged():
    rows = {name: ("obs", TABLE[name]) for name in ("time", "ice")}
    return xr.Dataset(rows | {"id": ("traj", [1, 2]), "rowsize": ("traj", [40, 40])})


def saved(path):
    if path.suffix == ".nc":
        ragged().to_netcdf(path)
    else:
        getattr(TABLE, f"to_{path.suffix[1:]}")(path, index=False)
    return path


LAYOUTS = {
    "shuffled": lambda _: TABLE.sample(frac=1, random_state=0),
    "indexed": lambda _: TABLE.set_index(["id", "time"]),
    "other names": lambda _: TABLE.rename(columns={"id": "Buoy", "time": "Date"}),
    "a second id": lambda _: TABLE.rename(columns={"id": "wmo"}).assign(id="a" + TABLE.id.map(str)),
    "ids as floats": lambda _: TABLE.astype({"id": float}),
    "times as text": lambda _: TABLE.astype({"time": str, "id": str}),
    "a time zone": lambda _: TABLE.assign(
        time=TABLE.time.dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo")
    ),
    "halves": lambda _: [TABLE[:55], TABLE[55:]],
    "dask": lambda _: dask.dataframe.from_pandas(TABLE, npartitions=2),
    "ragged": lambda _: ragged(),
    "padded": lambda _: TABLE.set_index(["id", "time"]).to_xarray(),
    "flat": lambda _: TABLE.rename_axis("obs").to_xarray().drop_vars("obs"),
    "csv": lambda folder: saved(folder / "ice.csv"),
    "parquet": lambda folder: str(saved(folder / "ice.parquet")),
    "netcdf": lambda folder: saved(folder / "ice.nc"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_means_from_the_first_to_the_last_sample(layout, tmp_path):
    means = spindown.segment_means(SEGMENTS, LAYOUTS[layout](tmp_path))
    assert list(means.variables) == ["ice"]
    assert means.ice.values.tolist() == MEANS
    assert means.attrs == {"n_segments_without_rows": 0, "n_rows_unused": 25}


def test_each_kind_of_column_has_the_mean_that_suits_it():
    day = np.tile(np.arange(40), 2)
    table = TABLE.assign(
        late=np.where(day > 15, day, np.nan),
        frozen=day < 2,
        lon=(177.0 + day + 180) % 360 - 180,
        ship="Polarstern",
        received=TABLE.time,
    )
    means = spindown.segment_means(SEGMENTS, table)
    assert list(means) == ["ice", "late", "frozen", "lon"]
    np.testing.assert_allclose(means.late, [18, np.nan, 27.5, np.nan])
    np.testing.assert_allclose(means.frozen, [0, 2 / 11, 0, 0.5])
    np.testing.assert_allclose(means.lon, [-168, -178, -161, 178.5])


def test_a_column_that_begins_empty_is_judged_by_its_later_values(tmp_path):
    hours = pd.DataFrame({"id": 1, "time": pd.date_range(DAYS[0], DAYS[-1], freq="h")})
    late = hours.time > DAYS[30]
    hours = hours.assign(depth=np.where(late, 7.5, np.nan), ship=np.where(late, "Fram", ""))
    hours.to_csv(tmp_path / "late.csv", index=False)
    for table in (hours, tmp_path / "late.csv"):
        means = spindown.segment_means(SEGMENTS, table)
        assert list(means) == ["depth"]
        np.testing.assert_array_equal(means.depth, [np.nan, np.nan, 7.5, np.nan])


def test_the_answer_lines_up_with_the_segments_as_they_were_given(caplog):
    labelled = SEGMENTS.assign_coords(segment=list("abcd"))
    given = labelled.isel(segment=[3, 0, 0, 1]).where(xr.DataArray([1, 1, 0, 1], dims="segment"))
    means = spindown.segment_means(given, TABLE[TABLE.id == 2])
    np.testing.assert_array_equal(means.ice, [201.5, 215, np.nan, np.nan])
    assert means.segment.values.tolist() == list("daab")
    assert means.n_segments_without_rows == 1
    assert "1 of 3 segments have no row" in caplog.text


def test_a_table_that_cannot_serve_is_refused():
    unnamed = TABLE.rename(columns={"id": "hull"})
    faults = {
        "none is in both": unnamed,
        "Check the table's times": TABLE.assign(time=TABLE.time - pd.Timedelta(days=365)),
        "known as the time": TABLE.drop(columns="time"),
        "no column of numbers": TABLE.drop(columns="ice"),
        "no rows": TABLE[:0],
        "absent.csv": "absent.csv",
        "type dict": {},
    }
    for message, table in faults.items():
        with pytest.raises(SpindownError, match=message):
            spindown.segment_means(SEGMENTS, table)
    with pytest.raises(SpindownError, match="lack `end_time`"):
        spindown.segment_means(SEGMENTS.drop_vars("end_time"), TABLE)
    named = spindown.segment_means(SEGMENTS, unnamed, read={"columns": {"id": "hull"}})
    assert named.ice.values.tolist() == MEANS


def test_the_ice_cover_of_real_buoys_is_what_pandas_finds(shared):
    path = shared / "drifters" / "fleets" / "iabp.parquet"
    table = pd.read_parquet(path)
    rows = [(id, 3, 33) for id in table.id.unique()[::4]]
    segments = spans(*rows)
    for name in ("start_time", "end_time"):
        segments[name] = segments[name] + np.timedelta64(200, "D")
    within = table[table.time.between(segments.start_time[0].values, segments.end_time[0].values)]
    expected = within.groupby("id").ice.mean().reindex(segments.id.values)
    assert expected.count() > 3
    np.testing.assert_allclose(spindown.segment_means(segments, path).ice, expected)
