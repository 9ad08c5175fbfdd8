import numpy as np
import pytest

from spindown.earth.coriolis import inertial_frequency
from spindown.earth.sphere import EARTH_RADIUS
from spindown.simulation.drifter import Ocean, simulate_drifter


@pytest.mark.parametrize("lat", [-40, 15])
def test_the_oscillation_turns_at_the_local_frequency_and_decays_at_the_given_rate(lat):
    ocean = Ocean(damping_timescale=1, background_speed=1e-9)
    track = simulate_drifter("a", np.random.default_rng(1), lat=lat, lon=0, days=3000, ocean=ocean)
    turn = np.exp(2j * np.pi * np.cumsum(inertial_frequency(track.lat)) / 24)
    still = track.velocity / turn
    assert np.vdot(still[:-24], still[24:]) / np.vdot(still, still) == pytest.approx(
        np.exp(-1), abs=0.04
    )
    assert np.sqrt(np.mean(np.abs(still) ** 2)) == pytest.approx(ocean.inertial_speed, rel=0.04)


def test_positions_integrate_the_velocity_across_the_dateline():
    track = simulate_drifter("a", np.random.default_rng(2), lat=50, lon=179, days=30, current=0.3)
    east = np.diff(np.unwrap(np.radians(track.lon))) * np.cos(np.radians(track.lat[1:]))
    moved = EARTH_RADIUS * (east + 1j * np.diff(np.radians(track.lat))) / 3600
    np.testing.assert_allclose(moved, (track.velocity[1:] + track.velocity[:-1]) / 2, atol=1e-3)
    assert -180 < track.lon[-1] < -160
