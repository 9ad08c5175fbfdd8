"""Pooling, on made-up profiles whose answer is known."""

import numpy as np
import pytest
from scipy import optimize, stats

from spindown.atlas.build import build_atlas
from spindown.atlas.pooling import CellFlag, pool_all
from spindown.atlas.profiles import Profiles
from spindown.model.flags import Flag
from spindown.model.table import PROFILE_TIMESCALES
from spindown.settings import Settings
from spindown.settings.reporting import AtlasSettings
from support.fake_results import made_up_segments

X = np.log(PROFILE_TIMESCALES)


def with_profiles(centres, width=0.5, **given):
    segments = made_up_segments(len(centres), **{"lat": 42, "lon": 5, "flags": 0} | given)
    profiles = -0.5 * ((X - np.reshape(centres, (-1, 1))) / np.reshape(width, (-1, 1))) ** 2
    segments["profile_log_likelihood"][:] = profiles
    return segments


def apart(n):
    """Start times at which segments at 42° do not overlap."""
    return 50 * 86400.0 * np.arange(n)


def test_normal_profiles_give_the_random_effects_estimate():
    rng = np.random.default_rng(0)
    widths = rng.uniform(0.3, 0.6, 600)
    centres = rng.normal(np.log(2), np.hypot(0.35, widths))
    segments = with_profiles(centres, widths, id=np.arange(600).astype(str), start_time=apart(600))
    found = pool_all(segments)
    best = optimize.minimize(
        lambda x: -stats.norm.logpdf(centres, x[0], np.hypot(x[1], widths)).sum(), [0, 0.5]
    ).x
    profiles = Profiles(segments)
    bias, systematic = profiles.bias(0, best[0], best[1]), profiles.systematic_error(0)
    assert found["damping_timescale"] == pytest.approx(np.exp(best[0] - bias), rel=0.005)
    assert found["spread"] == pytest.approx(abs(best[1]), abs=0.03)
    error = np.sum(1 / (best[1] ** 2 + widths**2)) ** -0.5
    width = np.log(found["damping_timescale_upper"] / found["damping_timescale_lower"])
    assert width == pytest.approx(2 * 1.96 * np.hypot(error, systematic), rel=0.05)
    assert (found["n_segments"], found["flags"]) == (600, 0)


def test_copies_of_a_drifters_segment_do_not_narrow_the_interval():
    centres, ids = np.random.default_rng(1).normal(1, 0.7, 30), np.arange(30).astype(str)
    once = pool_all(with_profiles(centres, id=ids, start_time=apart(30)))
    copies = {"id": np.arange(270).astype(str), "start_time": np.repeat(apart(30), 9)}
    repeated = pool_all(with_profiles(np.repeat(centres, 9), **copies))
    assert repeated["n_independent"] == pytest.approx(30)
    for name in ("damping_timescale_lower", "damping_timescale_upper"):
        assert repeated[name] == pytest.approx(once[name], rel=0.03)


def test_flat_profiles_count_but_do_not_move_the_estimate():
    centres = np.r_[np.random.default_rng(2).normal(0, 0.5, 48), np.zeros(48)]
    flags = np.repeat([0, Flag.NO_INERTIAL_PEAK], 48)
    both = pool_all(with_profiles(centres, np.repeat([0.5, 1e3], 48), flags=flags))
    assert both["n_segments"] == 96
    clear = pool_all(with_profiles(centres[:48]))
    assert both["damping_timescale"] == pytest.approx(clear["damping_timescale"], rel=0.01)


@pytest.mark.parametrize(("way", "flag"), [(1, CellFlag.LOWER_LIMIT), (-1, CellFlag.UPPER_LIMIT)])
def test_profiles_that_level_off_give_only_a_limit(way, flag):
    segments = with_profiles(np.zeros(60), lat=65)
    segments["profile_log_likelihood"][:] = -(np.minimum(way * (X - 1), 0) ** 2)
    found = pool_all(segments)
    assert found["flags"] == flag
    ends = [found["damping_timescale_lower"], found["damping_timescale_upper"]][::way]
    assert 1 < ends[0] < 6
    assert ends[1] == (np.inf if way > 0 else 0)


def test_a_cell_says_where_it_has_no_oscillation_and_where_f_meets_a_tide():
    segments = with_profiles(np.ones(60), 3.0)
    segments["log_likelihood_without_oscillation"][:] = -0.5
    found = pool_all(segments)
    assert found["flags"] == CellFlag.NO_OSCILLATION
    assert np.isnan(found["damping_timescale"])
    for lat in (-30, 74.5):
        assert pool_all(with_profiles(np.ones(60), lat=lat))["flags"] == CellFlag.TIDE_AT_F


def test_each_cell_of_the_atlas_is_pooled_from_its_own_segments():
    segments = made_up_segments(9000)
    atlas = build_atlas(segments, AtlasSettings(cell_degrees=30, band_degrees=30))
    band = (segments.lat >= 30) & (segments.lat < 60)
    drogued = {"drogue": "drogued", "season": "year"}
    cases = [
        ("zonal_", drogued | {"band": 45}, band & (segments.drogued_fraction == 1)),
        ("positioning_", {"positioning": "gps", "band": 45}, band & (segments.positioning == 2)),
        (
            "",
            {"drogue": "all", "season": "year", "lat": 45, "lon": -165},
            band & (segments.lon < -150),
        ),
    ]
    for prefix, place, members in cases:
        for name, value in pool_all(segments.isel(segment=members)).items():
            assert atlas[f"{prefix}pooled_{name}"].sel(place) == pytest.approx(value, rel=0.006)
    energy = atlas["zonal_tidal_kinetic_energy"].sel(drogued)
    assert energy.sel(band=45) == pytest.approx(1e-3, rel=0.4)


def test_only_the_flags_in_unpooled_keep_a_segment_out():
    flags = np.repeat([0, Flag.POSITION_NOISE, Flag.DAMPING_AT_FLOOR | Flag.OVERDAMPED], 10)
    assert pool_all(with_profiles(np.ones(30), flags=flags))["n_segments"] == 20
    lenient = with_profiles(np.ones(30), flags=flags, settings=Settings(unpooled=[]))
    assert pool_all(lenient)["n_segments"] == 30


def test_the_outward_shift_does_not_cancel_across_the_equator():
    lat = np.repeat([-15.0, 15.0], 24)
    segments = made_up_segments(48, lat=lat, flags=0, frequency_shift=-0.05 * np.sign(lat))
    atlas = build_atlas(segments, AtlasSettings())
    region = atlas.sel(region="Equatorial band", drogue="all", season="year", model="shifted")
    assert region["regional_frequency_shift"] == 0
    assert region["regional_outward_frequency_shift"] == pytest.approx(0.05)
