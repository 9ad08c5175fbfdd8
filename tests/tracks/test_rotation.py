"""The check of the sense in which inertial circles turn."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from spindown.settings.grid import GridSettings
from spindown.simulation.drifter import Ocean, simulate_drifter
from spindown.tracks.grid import grid_track
from spindown.tracks.rotation import count_rotation, rotation_warning
from spindown.tracks.track import Track

FAULTS = {
    "swapped": lambda track: replace(track, velocity=1j * track.velocity.conj()),
    "mirrored": lambda track: replace(track, lon=-track.lon, velocity=None),
    "wrong hemisphere": lambda track: replace(track, lat=-track.lat),
}


def warning(*tracks):
    counts = (count_rotation(grid_track(track, GridSettings())) for track in tracks)
    return rotation_warning(sum(counts, Counter()))


def simulated(lat, days, ocean, seed=0):
    rng = np.random.default_rng(seed)
    return simulate_drifter("simulated", rng, lat=lat, lon=0, days=days, ocean=ocean)


@pytest.mark.parametrize("fault", FAULTS)
def test_a_real_drifter_draws_the_warning_only_when_misread(shared, fault):
    rows = pd.read_csv(shared / "drifters/two_hourly/44000.csv")
    time, velocity = 7200.0 * np.arange(len(rows)), (rows.ve + 1j * rows.vn).to_numpy()
    track = Track("44000", time, rows.latitude.to_numpy(), rows.longitude.to_numpy(), velocity)
    assert warning(track) is None
    assert "wrong way" in warning(FAULTS[fault](track))


@pytest.mark.parametrize("lat", [-70, -25, 25, 50, 85])
def test_a_month_shows_the_sense_in_either_hemisphere(lat):
    track = simulated(lat, 30, Ocean())
    assert warning(track) is None
    assert warning(FAULTS["mirrored"](track))


def test_with_no_oscillation_there_is_no_warning():
    assert not any(warning(simulated(40, 30, Ocean(inertial_speed=0), n)) for n in range(30))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("lat", "days"), [(2, 30), (50, 3)])
def test_an_equatorial_or_brief_track_is_not_judged(lat, days):
    counts = count_rotation(grid_track(simulated(lat, days, Ocean()), GridSettings()))
    assert (counts.total(), rotation_warning(counts)) == (0, None)
