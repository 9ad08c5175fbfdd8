"""What the `tidal` model makes of a source's noise, gaps and pauses. All drifters are simulated."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import spindown
from spindown import FitSettings, Flag, fit_segment, whittle
from spindown.fit.segment import fit_series
from spindown.model import noise, plain
from spindown.model.band import BandSettings
from spindown.model.series import Series
from spindown.model.source import EXACT, Smoother, Source
from spindown.model.spectra import fitted_spectra
from spindown.model.table import MODELS, TIDAL
from spindown.model.tides import LEAST_SHARE
from spindown.simulation.drifter import Ocean, simulate_drifter
from spindown.simulation.products import TRUE_STEP_HOURS, argos_passes, hourly_argos, kriged
from spindown.simulation.series import draw_tides
from spindown.units import STEP_DAYS
from support.series import OCEAN, simulated

UNPOOLED_OF_0_2 = ["not_converged", "coarse_source", "weak_kernel", "position_noise"]
SIX_HOURLY = Source(6.0, differenced=True)


def noisy(level, latitude=-50, seed=0, missing=0):
    """Return a segment with white noise whose spectrum is `level`, in m² s⁻² day."""
    velocity, track = simulated(latitude, seed=seed, missing=missing)
    white = np.random.default_rng([seed, 1]).standard_normal(2 * velocity.size).view(complex)
    return velocity + np.sqrt(level / STEP_DAYS / 2) * white, track


def fitted(samples, source=EXACT, models=("tidal",)):
    return fit_series(Series.from_samples(*samples, source), models, False, FitSettings())


def passes(lat, days=130, seed=0, **options):
    rng = np.random.default_rng(seed)
    truth = simulate_drifter(
        str(seed), rng, lat=lat, lon=0, days=days, ocean=Ocean(), step_hours=TRUE_STEP_HOURS
    )
    return argos_passes(truth, rng, **options)


def table_of(track):
    time = pd.to_datetime(track.time, unit="s")
    return pd.DataFrame({"id": track.id, "time": time, "lat": track.lat, "lon": track.lon})


def tidal_flags(segments):
    return segments["flags"].sel(model="tidal").values


def plain_floor(series):
    """The fit that `model/noise.py` defines, by SciPy over `whittle`'s spectra."""
    blocks, frequency = noise.blocks_of(series), np.fft.fftfreq(series.size, STEP_DAYS)
    gain = series.source.response
    power = blocks.means(whittle.periodogram(series.velocity.conj(), STEP_DAYS) / gain(frequency))

    def spectrum(process, **values):
        expected = process.modulated(series.mask).expected_periodogram(values, series.size)
        return STEP_DAYS * blocks.means(expected)

    lines = np.array(
        [spectrum(plain.tidal_line(one), speed=1) for one in noise.tides_below(series)]
    )
    shape = series.mask.mean() * noise.shape_of(series, blocks.centres / series.days)

    def cost(x):
        names = ("matern_amplitude", "matern_damping", "matern_slope")
        rest = spectrum(whittle.matern(STEP_DAYS), **dict(zip(names, np.exp(x[1:4]), strict=True)))
        expected = rest + np.expm1(x[4:]) * rest[lines.argmax(1)] / lines.max(1) @ lines
        expected += np.exp(x[0]) * shape
        return np.sum(np.log(expected) + power / expected) if expected.min() > 0 else 1e3

    start = np.r_[np.log([1e-3, 0.2, 0.7, 1.5]), np.zeros(len(lines))]
    bounds = [(-20, 0), (-9, 5), (-2, 4), np.log([noise.LEAST_SLOPE, 2.5])]
    bounds += [(np.log(LEAST_SHARE), 10)] * len(lines)
    level = np.exp(optimize.minimize(cost, start, bounds=bounds, tol=1e-9).x[0])
    return level * gain(noise.reference_frequency(series)) * noise.allowance(series)


@pytest.mark.parametrize(("missing", "source"), [(0, EXACT), (0.15, EXACT), (0, SIX_HOURLY)])
def test_the_floor_is_the_plain_one(missing, source, monkeypatch):
    monkeypatch.setattr("spindown.fit.floor.alias_of_peak", lambda series, _, at: 0 * at)
    samples = noisy(2e-3, missing=missing)
    slow = plain_floor(Series.from_samples(*samples, source))
    assert fitted(samples, source)["tidal"].noise_floor == pytest.approx(slow, rel=0.02)


def test_the_alias_of_a_strong_peak_is_not_taken_for_noise(monkeypatch):
    ocean = Ocean(damping_timescale=1.0, inertial_speed=0.2)
    truth = simulate_drifter("a", np.random.default_rng(0), lat=58, lon=0, days=300, ocean=ocean)

    def floor():
        return float(spindown.fit_drifters(table_of(truth)[::6])["noise_floor"].mean())

    allowed_for = floor()
    monkeypatch.setattr("spindown.fit.floor.alias_of_peak", lambda series, _, at: 0 * at)
    assert allowed_for < 0.6 * floor()  # The rest is mostly the alias of the background.


@pytest.mark.parametrize(("latitude", "missing"), [(50, 0), (-50, 0.2), (8, 0)])
def test_the_floor_is_the_level_of_added_noise(latitude, missing):
    def floor(level):
        fits = (fitted(noisy(level, latitude, seed, missing))["tidal"] for seed in range(8))
        return np.median([fit.noise_floor for fit in fits])

    assert floor(2e-3) == pytest.approx(2e-3, rel=0.2)
    assert floor(0) < 1e-4


@pytest.mark.parametrize("latitude", [-63, 20])
@pytest.mark.parametrize(
    "source",
    [
        SIX_HOURLY,
        Source(1.0, differenced=True),
        Source(smoother=Smoother(300, 1.5)),
        Source(gap_hours=2),
    ],
)
@pytest.mark.parametrize("gaps", [False, True])
def test_the_likelihood_is_the_plain_one_through_any_source(latitude, source, gaps):
    samples = noisy(1e-3, latitude, missing=0.1)
    long = np.random.default_rng(0).random(samples[0].size) < 0.15
    source = replace(source, in_long_gap=long if gaps else None)
    fit, series = fitted(samples, source)["tidal"], Series.from_samples(*samples, source)
    assert fit.noise_floor > 0
    assert np.isfinite(fit.tidal_line_variance[2][1]) == (source.splined and latitude == -63)
    slow = plain.log_likelihood(TIDAL, series, vars(fit), BandSettings())
    assert fit.log_likelihood == pytest.approx(slow, abs=1e-4)


def test_long_gaps_are_missing_for_tidal_alone():
    velocity, latitude = noisy(1e-3)
    long = np.random.default_rng(0).random(velocity.size) < 0.2
    with_gaps = fitted((velocity, latitude), Source(in_long_gap=long), list(MODELS))
    unaware = fitted((velocity, latitude), EXACT, list(MODELS))
    holed = fitted((np.where(long, np.nan, velocity), latitude))["tidal"]
    tidal = with_gaps.pop("tidal")
    spoiled = fitted((np.where(long, 3.0, velocity), latitude), Source(in_long_gap=long))["tidal"]
    assert spoiled.damping_timescale == pytest.approx(tidal.damping_timescale, rel=0.02)
    assert spoiled.log_likelihood == pytest.approx(tidal.log_likelihood, abs=0.01)
    allowance = noise.allowance(Series.from_samples(velocity, latitude, Source(in_long_gap=long)))
    assert tidal.noise_floor == pytest.approx(allowance * holed.noise_floor)
    assert tidal.log_likelihood != pytest.approx(unaware.pop("tidal").log_likelihood, abs=1)
    assert with_gaps == unaware


@pytest.mark.parametrize("kept", [0, 9, 30])
def test_a_segment_that_is_nearly_all_gaps_is_flagged_and_keeps_its_other_fits(kept):
    samples = [one[:80] for one in noisy(1e-3, -70)]
    fits = fitted(samples, Source(in_long_gap=np.arange(80) >= kept), list(MODELS))
    assert [Flag.COARSE_SOURCE in fit.flags for fit in fits.values()] == [False] * 3 + [True]


def test_the_archives_gap_reaches_the_fit_and_sparse_fixes_are_left_out():
    def flags(mean_hours):
        track = hourly_argos(passes(62, 80, mean_hours=mean_hours))
        columns = {"ve": track.velocity.real, "vn": track.velocity.imag, "gap": track.gap}
        return spindown.fit_drifters(table_of(track).assign(**columns))["flags"]

    assert not (flags(1.4) & int(Flag.COARSE_SOURCE)).any()
    coarse = (flags(2.5) & int(Flag.COARSE_SOURCE) > 0).all("segment")
    assert coarse.values.tolist() == [False, False, False, True]


def test_six_hourly_positions_serve_tidal_up_to_68_degrees_and_the_others_up_to_45():
    def coarse(latitude):
        fits = fit_segment(*simulated(latitude), list(MODELS), False, source_step_hours=6)
        return [Flag.COARSE_SOURCE in fit.flags for fit in fits.values()]

    assert coarse(66) == [True, True, True, False]
    assert coarse(70) == [True] * 4


@pytest.mark.parametrize("duty_days", [0, 1, 3])
def test_a_buoy_that_paused_is_not_pooled_even_under_an_older_config(duty_days):
    table = table_of(kriged(passes(50, duty_days=duty_days)))
    segments = spindown.fit_drifters(table, unpooled=UNPOOLED_OF_0_2)
    assert set(tidal_flags(segments) & Flag.INTERPOLATED > 0) == {bool(duty_days)}
    assert set(segments["pooled"].values) == {not duty_days}


@pytest.mark.parametrize(("upper", "suits"), [(0.8, False), (1.6, False), (1.9, True), (4, False)])
def test_a_band_that_misses_the_peak_or_outruns_the_source_is_not_pooled(upper, suits):
    table, fit = table_of(kriged(passes(50, 70))), {"band": {"upper": upper}}
    segments = spindown.fit_drifters(table, fit=fit, unpooled=UNPOOLED_OF_0_2)
    assert set(tidal_flags(segments) & Flag.UNSUITABLE_BAND == 0) == {suits}
    assert set(segments["pooled"].values) == {suits}


def test_both_sides_comes_with_a_warning(caplog):
    spindown.fit_drifters(table_of(kriged(passes(50, 45))), fit={"band": {"both_sides": True}})
    assert "both_sides is set. It shortens" in caplog.text


def test_a_straight_track_has_no_usable_estimate():
    hours = np.arange(24 * 70)
    time = pd.Timestamp("2020-01-01") + pd.to_timedelta(hours, "h")
    positions = {"lat": (40 + 0.001 * hours).round(5), "lon": (0.007 * hours).round(5)}
    segments = spindown.fit_drifters(pd.DataFrame({"id": "a", "time": time} | positions))
    assert not segments["usable"].any()
    assert not segments["pooled"].any()


def test_a_line_above_the_band_is_drawn_no_higher_than_the_periodogram_allows():
    heights = []
    for seed in range(12):
        samples = simulated(-45, seed=seed, ocean=OCEAN | {"damping_timescale": 0.7})
        tide = draw_tides([0, 0, 0.02, 0], 1, samples[0].size, np.random.default_rng(seed))
        samples = samples[0] + seed % 2 * tide, samples[1]
        fit = fitted(samples)["tidal"]
        spectra = fitted_spectra(
            Series.from_samples(*samples), {"tidal": vars(fit)}, BandSettings()
        )
        near = np.abs(spectra.frequency - 1.93) < 0.15
        assert spectra.expected["tidal"].min() > 0
        heights.append(spectra.expected["tidal"][near].max() / spectra.periodogram[near].max())
    assert 10 * np.log10(max(heights)) < 6
