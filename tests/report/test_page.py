"""The parts of the report's page that need no browser."""

import numpy as np
import pytest

from spindown.atlas.build import build_atlas
from spindown.model.flags import FLAG_MASKS, UNPOOLED_BY_DEFAULT, Flag
from spindown.model.table import MODELS
from spindown.report.contrasts import contrasts
from spindown.report.page import glossary, names, tables
from spindown.report.page.coverage import coverage
from spindown.report.page.listing import choose
from spindown.settings.reporting import AtlasSettings
from support.fake_results import made_up_segments
from support.workflow import ROOT


def test_the_docs_explain_every_flag_model_and_column_in_the_pages_words():
    assert glossary.FLAGS.keys() == FLAG_MASKS.keys()
    assert glossary.MODELS.keys() == MODELS.keys()
    docs = " ".join(
        (ROOT / "docs" / name).read_text("utf-8") for name in ("reading-results.md", "report.md")
    )
    docs = " ".join(docs.split())
    texts = [glossary.TIMESCALE, *(text for pair in glossary.FLAGS.values() for text in pair)]
    for words in (
        glossary.TERMS,
        glossary.MODELS,
        glossary.MARKS,
        glossary.VARIABLES,
        glossary.COLUMNS,
    ):
        texts += words.values()
    assert [text for text in texts if text not in docs] == []


@pytest.mark.parametrize(
    ("source", "name"),
    [
        ("/home/me/My data/buoys.csv", "buoys.csv"),
        ("~/fleet/", "fleet"),
        ("https://me:secret@host.invalid/me/gdp.zarr?token=1", "gdp.zarr"),
        ("hourly", "hourly"),
    ],
)
def test_a_source_is_given_by_its_name_alone(source, name):
    assert names.file_name(source) == name
    assert list(names.setting_rows({"source": source})) == [("source", f'"{name}"')]


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("/home/me/My data/fleet/a.nc is cut short", "fleet/a.nc is cut short"),
        ("No such file: '/scratch/me/cache/b.nc'", "No such file: 'b.nc'"),
        ("3 m/s on 01/02/2024, by <b>x</b> at https://host/a/b", None),
    ],
)
def test_a_message_loses_its_folders_and_nothing_else(message, shown):
    assert names.without_folders(message, "/home/me/My data/fleet") == (shown or message)


def test_a_large_run_lists_a_bounded_number_and_draws_a_sound_segment_from_every_cell():
    segments = made_up_segments(30_000, flags=Flag.WEAK_KERNEL * (np.arange(30_000) % 3 > 0))
    listing = choose(segments, 10, AtlasSettings(), top=200)
    drawn = np.append(np.arange(200), listing.examples)
    assert 12_000 < listing.listed.size <= 15_200
    assert set(drawn) <= set(listing.listed)
    assert set(listing.cell[drawn]) == set(listing.cell)
    pooled = segments["pooled"].values
    assert set(listing.cell[drawn[pooled[drawn]]]) == set(listing.cell[pooled])


def test_the_counts_add_up_from_the_source_to_the_map():
    flags = np.resize([0, 0, 0, Flag.WEAK_KERNEL, Flag.WEAK_KERNEL | Flag.NOT_CONVERGED], 240)
    flags[:12] = Flag.NOT_CONVERGED
    segments = made_up_segments(240, flags=flags, lat=40, lon=np.minimum(np.arange(240), 30))
    summary = {
        "drifters": {"in": 23, "out": 20, "set_aside": {"too short": 3}},
        "segments": {"in": 241, "out": 240, "set_aside": {"fit failed": 1}},
        "drifter_days": {"read": 900.4, "in_a_segment": 700.4, "pooled": 500.6},
        "rows_dropped": {},
    }
    atlas = build_atlas(segments, AtlasSettings(cell_degrees=10))
    rows = tables.counts(summary, segments, atlas, UNPOOLED_BY_DEFAULT)
    left = {}
    for row in rows:
        if row["is_stage"]:
            assert left.setdefault(row["unit"], row["count"]) == row["count"]
        else:
            left[row["unit"]] -= row["count"]
    found = {(row["unit"], row["step"]): row["count"] for row in rows}
    assert found["drifters", "pooled"] == 19
    assert found["segments", "pooled"] == np.count_nonzero(flags == 0)
    assert found["segments", "flag not_converged"] == 12
    assert found["segments", "on the map"] < found["segments", "pooled"]


def test_the_headline_covers_only_what_was_pooled():
    segments = made_up_segments(
        3,
        lat=[10, 20, 60],
        lon=np.array([170, -170, 0]),
        start_time=1.2e9,
        flags=[0, 0, Flag.WEAK_KERNEL],
    )
    found = coverage(segments)
    assert found["where"] == "10°N to 20°N, 170°E to 170°W"
    assert (found["when"], found["kind"]) == ("from January 2008 to July 2008", "simulated")


def test_a_ratio_allows_for_latitude_and_needs_both_classes():
    rng, n = np.random.default_rng(0), 2400
    lat = rng.uniform(20, 60, n)
    is_gps = rng.random(n) < (lat - 15) / 50  # GPS goes with latitude, and so does the timescale.
    drogued = rng.random(n) < 0.5
    days = 2 ** (lat / 20) * np.where(drogued, 0.7, 1) * np.exp(rng.normal(0, 0.55, n))
    given = {"lat": lat, "flags": 0, "damping_timescale": days, "drogued_fraction": 1.0 * drogued}
    rows = contrasts(made_up_segments(n, positioning=1 + is_gps, **given), AtlasSettings())
    for row, truth in zip(rows, [1, 0.7, 1], strict=True):
        assert row["ratio_lower"] < truth < row["ratio_upper"] < 1.25 * row["ratio_lower"]
    apart = made_up_segments(n, positioning=1 + (lat > 40), **given)
    assert "GPS over Argos" not in [row["contrast"] for row in contrasts(apart, AtlasSettings())]
