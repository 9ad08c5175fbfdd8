import numpy as np
import pytest
import xarray as xr

import spindown
from spindown import SpindownError
from spindown.api.fleet import Fleet
from spindown.simulation.drifter import Ocean, simulate_drifter
from spindown.simulation.series import TIDAL_SPEEDS
from support.workflow import run_stages

pytestmark = pytest.mark.xdist_group("decompose")

PARTS = ("inertial", "tidal", "background", "remainder")
HOLE = slice(300, 324)  # of the 2-hour grid


def velocity(parts, name):
    return (parts[f"{name}_ve"] + 1j * parts[f"{name}_vn"]).values


@pytest.fixture(scope="module")
def drifters():
    """Two drifters of two segments each. The first has no position for two days."""
    ocean = Ocean(tidal_speeds=TIDAL_SPEEDS)
    tracks = [
        simulate_drifter(id, np.random.default_rng(3), lat=lat, lon=179.5, days=70, ocean=ocean)
        for id, lat in {"7": 50, "8": -52}.items()
    ]
    tracks[0].lat[2 * HOLE.start : 2 * HOLE.stop] = np.nan
    return Fleet(tracks, "simulated", {}).to_dataset()


@pytest.fixture(scope="module")
def segments(drifters):
    return spindown.fit_drifters(drifters)


@pytest.fixture(scope="module")
def parts(segments, drifters):
    return spindown.decompose(segments, drifters, drifter=7)


def test_the_parts_add_up_on_the_whole_grid_wherever_a_segment_reaches(parts, segments):
    assert parts.sizes == {"time": 70 * 12}
    assert (np.diff(parts.time) == np.timedelta64(2, "h")).all()
    own = segments.isel(segment=segments.id == "7")
    reached = (parts.time >= own.start_time.min()) & (parts.time <= own.end_time.max())
    assert 0.8 < reached.mean() < 1
    for name in ("inertial_ve", "tidal_vn", "background_vn", "inertial_error"):
        np.testing.assert_array_equal(parts[name].notnull(), reached)
    total = sum(velocity(parts, name) for name in PARTS)
    np.testing.assert_allclose(total, (parts.ve + 1j * parts.vn).where(reached), atol=1e-14)
    speeds = [np.nanstd(velocity(parts, name)) for name in PARTS]
    np.testing.assert_allclose(speeds, [0.12, 0.07, 0.15, 0], atol=0.03)
    assert "simulated" in parts.title


def test_the_oscillation_turns_at_f_and_is_less_sure_in_a_hole(parts):
    inertial = velocity(parts, "inertial")
    turn = np.angle(np.nansum(inertial[1:] * inertial[:-1].conj())) * 12 / (2 * np.pi)
    assert turn == pytest.approx(-2.005 * np.sin(np.radians(parts.lat.values.mean())), abs=0.05)
    assert parts.ve[HOLE].isnull().all()
    assert parts.vn[HOLE].isnull().all()
    assert parts.inertial_error[HOLE].max() > 1.5 * parts.inertial_error.median()


def test_order_and_storage_change_nothing_and_a_subset_gives_its_own(
    parts, segments, drifters, tmp_path
):
    segments.isel(segment=slice(None, None, -1), model=[3, 1]).to_netcdf(tmp_path / "turned.nc")
    turned = xr.load_dataset(tmp_path / "turned.nc").transpose("model", ...)
    xr.testing.assert_identical(spindown.decompose(turned, drifters, drifter="7"), parts)
    first = segments.where((segments.id == "7") & (segments.start_sample == 0))
    alone = spindown.decompose(first, drifters)
    assert alone.inertial_ve.count() == first.n_samples.max()
    xr.testing.assert_allclose(alone.isel(time=slice(100)), parts.isel(time=slice(100)))
    parts.to_netcdf(tmp_path / "parts.nc")
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "parts.nc"), parts)


def test_a_finished_run_needs_no_drifters(parts, drifters, tmp_path):
    drifters.to_netcdf(tmp_path / "buoys.nc")
    run_stages(tmp_path, source="buoys.nc", select={"ids": ["7"]})
    xr.testing.assert_allclose(spindown.decompose(tmp_path / "results"), parts, atol=1e-6)


@pytest.mark.parametrize("models", [slice(None), ["tidal"]])
def test_samples_that_another_processor_rounded_are_accepted(parts, segments, drifters, models):
    rounded = drifters.assign(ve=np.nextafter(drifters.ve, 9), lat=np.nextafter(drifters.lat, 99))
    again = spindown.decompose(segments.sel(model=models), rounded, drifter=7)
    xr.testing.assert_allclose(again, parts, atol=1e-6)


def test_what_cannot_be_decomposed_is_refused(segments, drifters):
    revised = drifters.assign(ve=drifters.ve * 1.001)
    faults = {
        "Name one with": (segments, drifters, None),
        "None is of drifter 9": (segments, drifters, 9),
        "the drifters that were fitted": (segments, None, 7),
        "does not give the samples": (segments, revised, 7),
        "model `tidal`": (segments.sel(model=["modulated"]), drifters, 7),
        "lack `ou_amplitude`": (segments.drop_vars("ou_amplitude"), drifters, 7),
        "twice": (xr.concat([segments, segments], "segment"), drifters, 7),
    }
    for message, (given, fixes, id) in faults.items():
        with pytest.raises(SpindownError, match=message):
            spindown.decompose(given, fixes, drifter=id)
