"""Drifters that cannot be used are counted, and do not stop the others."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from spindown.errors import SpindownError
from spindown.readers.gdp.writer import write_drifter
from support.fleet import as_table, drifter
from support.workflow import run_forked, run_stages, segments_of, summary_of

pytestmark = pytest.mark.xdist_group("awkward sources")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("awkward")


@pytest.fixture(scope="module", autouse=True)
def printed(folder):
    source = folder / "mes bouées"
    source.mkdir()
    good = drifter(1)
    nothing, zero = np.full(good.time.size, np.nan), np.zeros(good.time.size)
    across = (good.lon - good.lon.mean()) % 360 - 180
    assert across.min() < -179 < 179 < across.max()
    for track in (
        good,
        replace(good, id="2", lat=-good.lat, velocity=good.velocity.conj()),
        replace(good, id="3", lon=across),
        drifter(4, days=20),
        replace(good, id="5", lat=zero + 35, lon=zero, velocity=zero + 0j),
        replace(good, id="6", lat=nothing, lon=nothing, velocity=nothing + 1j * nothing),
        replace(good, id="7", velocity=zero + 0.1 + 0j),
    ):
        write_drifter(track, source)
    (source / "drifter_hourly_8.nc").write_text("<html>Not found</html>")
    named = [as_table(replace(drifter(9), id=id)) for id in ("=1+1", "<b>x</b>")]
    pd.concat(named).to_csv(source / "named.csv", index=False)
    return run_stages(folder, source=source.name)


def test_every_drifter_is_counted_with_its_reason(folder):
    drifters = summary_of(folder)["drifters"]
    assert {one["name"]: one["reason"] for one in drifters["details"]} == {
        "4": "too short",
        "5": "motionless",
        "6": "no valid positions",
        "7": "fit failed",
        "8": "unreadable",
    }
    assert (drifters["in"], drifters["out"], sum(drifters["set_aside"].values())) == (10, 5, 5)


def test_the_summary_begins_by_saying_that_a_drifter_is_missing(folder):
    key, incomplete = next(iter(summary_of(folder).items()))
    assert (key, incomplete["drifters"], incomplete["files"]) == ("incomplete", 1, 0)


def test_every_row_that_was_read_is_used_or_dropped(folder):
    summary = summary_of(folder)
    assert summary["rows_read"] == 24 * (8 * 130 + 20)
    assert summary["rows_read"] - summary["rows_used"] >= 2 * 24 * 130


def test_a_mirrored_fleet_gets_a_warning(folder, tmp_path):
    assert summary_of(folder)["rotation"]["warning"] is None
    track = drifter(1)
    write_drifter(replace(track, lon=-track.lon, velocity=-track.velocity.conj()), tmp_path)
    assert "turn the wrong way" in run_stages(
        tmp_path / "run", source=tmp_path / "drifter_hourly_1.nc"
    )


def test_a_failed_fit_is_counted_with_its_cause(folder):
    segments = summary_of(folder)["segments"]
    assert segments["set_aside"] == {"fit failed": segments["in"] - segments["out"]}
    assert {one["name"] for one in segments["failures"] if one["detail"]} == {"7"}


def test_an_unreadable_file_is_named_in_the_closing_lines(printed):
    closing = printed.partition("Median damping timescale")[2]
    assert "WARNING" in closing
    assert "drifter_hourly_8.nc" in closing


@pytest.mark.parametrize("moved", ["2", "3"], ids=["mirrored", "across the dateline"])
def test_a_moved_drifter_keeps_its_timescale(folder, moved):
    segments = segments_of(folder).sortby("start_time")
    original, other = (segments.damping_timescale[segments.id == id] for id in ("1", moved))
    assert original.size > 3
    np.testing.assert_allclose(other, original, rtol=1e-6)


def test_ids_are_unchanged_in_the_store_and_inert_in_the_table(folder):
    assert {"=1+1", "<b>x</b>"} < set(segments_of(folder).id.values)
    assert {"'=1+1", "<b>x</b>"} < set(pd.read_csv(folder / "results" / "segments.csv").id)


def test_a_source_with_no_complete_segment_says_how_long_a_record_it_takes(tmp_path):
    as_table(drifter(1, days=20, lat=30)).to_csv(tmp_path / "short.csv", index=False)
    with pytest.raises(SpindownError, match=r"short\.csv holds no complete segment") as error:
        run_stages(tmp_path, source="short.csv")
    closing = str(error.value)
    assert "60 days at 30°" in closing
    assert "The longest record here lasts 20.0 days" in closing
    assert "1 too short" in closing


def test_a_misspelt_key_stops_the_run_before_it_writes(tmp_path):
    done = run_forked(tmp_path, segments={"period": 40}, check=False)
    assert done.returncode != 0
    assert (
        "segments.period: there is no such setting. Did you mean segments.periods?" in done.stdout
    )
    assert not (tmp_path / "results").exists()
