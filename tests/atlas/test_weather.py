"""Which segments share their weather, and what that does to an interval."""

import numpy as np
import pytest

from spindown.atlas import weather
from spindown.atlas.places import Places, days_spanned
from spindown.atlas.pooling import pool_all
from spindown.earth.sphere import distance
from support.fake_results import made_up_segments

DAYS = 86400 * 44.7  # A segment's length at 42°, in seconds.


def at_42(n, **given):
    return made_up_segments(n, **{"lat": 42, "lon": 5, "flags": 0} | given)


def width(pooled):
    return np.log(pooled["damping_timescale_upper"] / pooled["damping_timescale_lower"])


def plain_links(segments):
    """The strength of every pair's link, straight from the definition."""
    start, end = days_spanned(segments)
    lat, lon, id = (segments[name].values for name in ("lat", "lon", "id"))
    shared = np.minimum.outer(end, end) - np.maximum.outer(start, start)
    overlap = shared.clip(0) / np.sqrt(np.outer(end - start, end - start))
    apart = distance(lat[:, None], lon[:, None], lat, lon)
    direct = overlap * np.interp(apart, [100e3, 300e3], [1, 0])
    own = (id[:, None] == id) & (overlap > 0) & ~np.eye(id.size, dtype=bool)
    companion = (np.where(direct >= 0.7, direct, 0)[:, :, None] * own).max(axis=1)
    return np.maximum(direct, companion * overlap)


def test_the_links_in_each_cell_are_those_of_the_definition(monkeypatch):
    monkeypatch.setattr(weather, "_FEWEST_AT_ONCE", 16)
    rng, n = np.random.default_rng(0), 150
    segments = made_up_segments(
        n,
        lat=rng.choice([8, 40], n) + rng.normal(0, 1.5, n),
        lon=(rng.normal(0, 2, n) % 360) - 180,  # Across the dateline.
        start_time=rng.uniform(0, 1e7, n),
        id=rng.integers(25, size=n).astype(str),
    )
    cell, row = np.nonzero(rng.random((3, n)) < [[1], [0.6], [0.3]])
    errors = rng.normal(size=(1, row.size))
    found = weather.scatter_of_sums(
        weather.Weather(segments), Places(row, cell, {"cell": 3}), errors
    )
    for k in range(3):
        links, own = plain_links(segments.isel(segment=row[cell == k])), errors[0, cell == k]
        assert found.n_independent[0, k] == pytest.approx(own.size**2 / links.sum(), rel=1e-3)
        assert found.sandwich[0, k] == pytest.approx(own @ np.minimum(2 * links, 1) @ own, abs=0.1)


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({"start_time": 0.0}, 1),
        ({"start_time": 2 * DAYS * np.arange(20)}, 20),
        ({"start_time": 0.0, "lon": 5 * np.arange(20)}, 20),
        ({"start_time": 0.0, "lon": np.repeat([5, 50], 10)}, 2),
        ({"start_time": DAYS / 2 * np.arange(20), "lon": 9 * np.arange(20), "id": "a"}, 400 / 39),
    ],
    ids=["a cluster", "in turn", "far apart", "two clusters", "one fast drifter"],
)
def test_the_number_of_independent_segments(given, expected):
    pooled = pool_all(at_42(20, **{"id": np.arange(20).astype(str)} | given))
    assert pooled["n_independent"] == pytest.approx(expected, rel=0.01)
    assert 0 < width(pooled) < 4


@pytest.mark.parametrize("n", [1, 3, 30])
def test_copies_of_a_fast_drifter_do_not_narrow_its_interval(n):
    alone = at_42(n, id="a", start_time=DAYS / 2 * np.arange(n), lon=9 * np.arange(n) - 170)
    copies = alone.isel(segment=np.tile(np.arange(n), 20))
    copies["id"] = "segment", np.repeat(np.arange(20), n).astype(str)
    copies["lat"] = copies["lat"] + np.repeat(np.linspace(0, 0.2, 20), n)
    assert width(pool_all(copies)) == pytest.approx(width(pool_all(alone)), rel=0.05)


def test_a_chance_gain_counts_once_if_neighbours_share_it():
    cluster = at_42(100, id=np.arange(100).astype(str), start_time=0.0, damping_timescale=3.0)
    gain = cluster["log_likelihood_without_oscillation"]
    gain[:] = -1.2
    assert np.isnan(pool_all(cluster)["damping_timescale"])
    gain[:] = -np.random.default_rng(0).exponential(1.2, 100)
    assert np.isfinite(pool_all(cluster)["damping_timescale"])
