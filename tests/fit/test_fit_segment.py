"""What a caller of `fit_segment` can rely on."""

from dataclasses import replace

import numpy as np
import pytest

from spindown import FitSettings, Flag, fit_segment
from spindown.earth.coriolis import inertial_frequency
from spindown.fit import optimiser, search
from spindown.fit.outcomes import outcome_of, outcomes_of
from spindown.model import table
from spindown.model.table import MODELS, MODULATED, SHIFTED, STATIONARY
from spindown.tracks.segments import Segment
from spindown.tracks.track import VelocityOrigin
from support.series import OCEAN, ocean_of, simulated

STRONG = OCEAN | {"ou_amplitude": 0.3, "damping_timescale": 2.0}


def modulated(velocity, latitude, **options):
    return fit_segment(velocity, latitude, ["modulated"], **options)["modulated"]


@pytest.mark.parametrize("missing", [0, 0.2])
def test_the_other_hemisphere_gives_the_same_fit(missing):
    velocity, latitude = simulated(missing=missing)
    mirrored = fit_segment(velocity.conj(), -latitude, list(MODELS))
    for model, fit in fit_segment(velocity, latitude, list(MODELS)).items():
        assert mirrored[model] == replace(fit, frequency_shift=-fit.frequency_shift)


def test_a_batch_gives_each_segment_the_outcome_that_it_has_alone():
    def segment(velocity, latitude, step=2.0):
        time = 7200.0 * np.arange(velocity.size)
        origin = VelocityOrigin.SOURCE
        return Segment("a", 0, time, latitude, 0 * latitude, velocity, step, origin, np.nan)

    velocity, latitude = simulated()
    batch = [
        segment(velocity, latitude),
        segment(0 * velocity, latitude),
        segment(*simulated(seed=1, missing=0.2)),
        segment(*simulated(50, seed=2), step=6.0),
    ]
    settings = FitSettings(models=tuple(MODELS))
    together = outcomes_of(batch, settings)
    assert [isinstance(one, str) for one in together] == [False, True, False, False]
    np.testing.assert_equal(together, [outcome_of(one, settings) for one in batch])


def test_units_and_compass_direction_leave_the_timescale_alone():
    velocity, latitude = simulated()
    fit, other = modulated(velocity, latitude), modulated(100j * velocity, latitude)
    assert other.damping_timescale == pytest.approx(fit.damping_timescale, rel=1e-4)
    assert other.ou_amplitude == pytest.approx(100 * fit.ou_amplitude, rel=1e-4)


@pytest.mark.parametrize("model", MODELS)
def test_a_fit_depends_neither_on_other_models_nor_on_intervals(model):
    samples = simulated()
    alone = fit_segment(*samples, [model], intervals=False)
    assert list(alone) == [model]
    assert np.isnan(
        [alone[model].damping_timescale_lower, alone[model].damping_timescale_upper]
    ).all()
    no_interval = {"damping_timescale_lower": 0, "damping_timescale_upper": 0}
    together = fit_segment(*samples, list(MODELS))[model]
    assert replace(alone[model], **no_interval) == replace(together, **no_interval)


def test_a_mean_current_does_not_leak_through_holes():
    velocity, latitude = simulated(missing=0.2)
    still, carried = modulated(velocity, latitude), modulated(velocity + 0.5, latitude)
    assert carried.damping_timescale == pytest.approx(still.damping_timescale, rel=1e-4)


def test_masked_samples_are_holes_and_the_inputs_are_left_alone():
    velocity, latitude = simulated(missing=0.2)
    masked = np.ma.array(np.nan_to_num(velocity, nan=9e9), mask=np.isnan(velocity))
    velocity.flags.writeable = latitude.flags.writeable = False
    assert fit_segment(masked, latitude.tolist()) == fit_segment(velocity, latitude)


@pytest.mark.parametrize(("latitude", "shift"), [(40, 0.09), (-40, 0.09), (12, -0.06)])
def test_a_shift_is_found_with_its_sign(latitude, shift):
    ocean = STRONG | {"damping_timescale": 6.0, "frequency_shift": shift}
    fits = fit_segment(*simulated(latitude, ocean=ocean))
    assert fits["shifted"].frequency_shift == pytest.approx(shift, abs=0.025)
    assert fits["shifted"].damping_timescale > fits["modulated"].damping_timescale
    assert fits["modulated"].frequency_shift == 0


def test_a_timescale_beyond_the_cap_sits_on_it_with_an_open_interval():
    samples = simulated(-65, ocean=STRONG | {"damping_timescale": 300.0})
    fit = modulated(*samples)
    assert Flag.DAMPING_AT_FLOOR in fit.flags
    assert fit.damping_timescale == pytest.approx(fit.damping_timescale_cap)
    assert fit.damping_timescale_cap == pytest.approx(6.07, abs=0.02)
    assert 0 < fit.damping_timescale_lower < fit.damping_timescale_upper == np.inf
    lower_floor = FitSettings(bounds={"damping_floor": 0.5})
    freer = modulated(*samples, settings=lower_floor)
    assert freer.damping_timescale_cap == pytest.approx(2 * fit.damping_timescale_cap)
    assert freer.damping_timescale > 1.2 * fit.damping_timescale_cap


def test_without_an_oscillation_the_interval_is_open_at_both_ends():
    fit = modulated(*simulated(ocean=OCEAN | {"ou_amplitude": 0.0}))
    assert Flag.NO_INERTIAL_PEAK in fit.flags
    assert (fit.damping_timescale_lower, fit.damping_timescale_upper) == (0, np.inf)


def every_second_sample(velocity, latitude):
    return np.where(np.arange(velocity.size) % 2, np.nan, velocity), latitude


def with_line(velocity, latitude):
    return velocity + 0.3 * np.exp(2j * np.pi * 0.9295 * np.arange(velocity.size) / 12), latitude


PLAIN = simulated(-50, ocean=STRONG)
WIDE_BAND = {"settings": FitSettings(band={"upper": 5, "both_sides": True})}


@pytest.mark.parametrize(
    ("flag", "samples", "options"),
    [
        (Flag.NEAR_TIDE, simulated(30, ocean=STRONG), {}),
        (Flag.F_CHANGES_SIGN, simulated(3, 10, ocean=STRONG), {}),
        (Flag.COARSE_SOURCE, PLAIN, {"source_step_hours": 6}),
        (Flag.WEAK_KERNEL, every_second_sample(*PLAIN), {}),
        (Flag.POOR_FIT, with_line(*PLAIN), {}),
        (Flag.OVERDAMPED, simulated(-30, ocean=ocean_of(0.1, 3.0, 0.2, 0.7, 1.5)), WIDE_BAND),
        (Flag.NO_INERTIAL_PEAK, PLAIN, {"settings": FitSettings(band={"upper": 0.8})}),
    ],
)
def test_each_flag_has_its_cause(flag, samples, options):
    assert flag in modulated(*samples, **options).flags
    assert not modulated(*PLAIN).flags


def test_six_hourly_positions_suffice_below_45_degrees():
    assert not modulated(*simulated(-42, ocean=STRONG), source_step_hours=6).flags


def test_a_search_that_is_cut_short_is_flagged(monkeypatch):
    monkeypatch.setattr(search, "FINE", optimiser.FINE._replace(most_steps=1))
    assert Flag.NOT_CONVERGED in modulated(*PLAIN, intervals=False).flags


def test_the_band_settings_choose_the_frequencies():
    velocity, latitude = PLAIN
    days = velocity.size / 12

    def count(**band):
        return modulated(velocity, latitude, settings=FitSettings(band=band)).n_frequencies

    assert count() == int(1.25 * inertial_frequency(latitude).mean() * days)
    assert count(upper=2.5) == int(2.5 * days)
    assert count(both_sides=True) == 2 * count()
    assert count(upper=2.5, exclude_tides=True) == int(2.5 * days) - 8


VELOCITY, LATITUDE = PLAIN


@pytest.mark.parametrize(
    ("velocity", "latitude", "cause"),
    [
        (VELOCITY.real, LATITUDE, "complex"),
        (VELOCITY[:, np.newaxis], LATITUDE, "one complex series"),
        (VELOCITY, LATITUDE[1:], "differ in length"),
        (VELOCITY, LATITUDE * 3, "outside"),
        (VELOCITY, LATITUDE * np.nan, "no latitude"),
        (VELOCITY * np.nan, LATITUDE, "no velocity"),
        (VELOCITY[:0], LATITUDE[:0], "no velocity"),
        (VELOCITY * 0 + 1, LATITUDE, "never changes"),
        (np.append(VELOCITY[1:], np.inf), LATITUDE, "infinite"),
        (VELOCITY[:30], LATITUDE[:30], "fewer than 10 frequencies"),
    ],
)
def test_samples_that_cannot_be_fitted_are_refused_with_the_cause(velocity, latitude, cause):
    with pytest.raises(ValueError, match=cause):
        fit_segment(velocity, latitude)


def test_an_unknown_model_is_refused():
    with pytest.raises(ValueError, match="modulted"):
        fit_segment(*PLAIN, ["modulted"])


@pytest.mark.parametrize(
    "parts",
    [
        (*STATIONARY.parts, table.SHIFT),
        (*MODULATED.parts, table.NOISE_FLOOR),
        (table.OSCILLATION, table.MODULATION),
        (*SHIFTED.parts, table.Part("a second background")),
    ],
)
def test_parts_that_the_fit_cannot_compute_are_refused(parts, monkeypatch):
    monkeypatch.setitem(MODELS, "novel", table.DrifterModel("novel", parts, "", ""))
    with pytest.raises(ValueError, match="cannot compute the model novel"):
        fit_segment(*PLAIN, ["novel"])


def test_a_floor_or_lines_can_be_fitted_without_the_other(monkeypatch):
    for part in (table.NOISE_FLOOR, table.TIDAL_LINES):
        monkeypatch.setitem(
            MODELS, "novel", table.DrifterModel("novel", (*SHIFTED.parts, part), "", "")
        )
        noisy = VELOCITY + 0.1 * np.random.default_rng(0).standard_normal(VELOCITY.size)
        fit = fit_segment(noisy, LATITUDE, ["novel"])["novel"]
        assert (fit.noise_floor > 0) == (part == table.NOISE_FLOOR)
        assert np.isfinite(fit.tidal_variance[0]) == (part == table.TIDAL_LINES)
