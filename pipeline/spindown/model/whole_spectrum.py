"""A segment's spectrum on both sides and beyond the band, as separating its parts needs it.

The `tidal` fit describes only its band, and its lines may be negative. What a model leaves
unexplained passes for oscillation, so that fit is the start of a second one, in which every tide
has a positive line on both sides. Weak priors keep its parameters sensible where there is no clear
peak. They serve this purpose alone, and no damping timescale is reported from them.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from spindown import whittle
from spindown.arrays import Booleans, Floats
from spindown.earth.tides import TIDES
from spindown.model.band import BandSettings, upper_limit
from spindown.model.plain import Fitted, tidal_line
from spindown.model.series import Series
from spindown.model.table import SHIFT_SPREAD
from spindown.units import RADIANS, STEP_DAYS
from spindown.whittle.modulations import phase_of

LINE_FREQUENCIES = np.array([sense * tide for sense in (1, -1) for tide in TIDES.values()])

# In cycles/day. The oscillation and the background are fitted on the inertial side, to the top of
# the default band or to `_LEAST_TOP`, which fixes the background's slope at low latitudes and is
# within what 6-hourly positions resolve. A line within `_LINE_REACH` of that band is fitted too.
_LEAST_TOP, _LINE_REACH = 1.5, 0.15
_LEAST_NOISE = 1e-6  # as a share of the velocity's variance

# The variables of the search. All are logarithms, but for the shift and the slope.
_VARIANCE, _TIMESCALE, _SHIFT, _B_SQUARED, _H, _SLOPE = range(6)
_LINES, _NOISE, _COUNT = slice(6, 14), 14, 15
_COLUMNS = slice(6, 15)

# Normal priors, as mean and standard deviation: 1/λ of 3 days, within a factor of 7, and so on.
_PRIORS = {
    _TIMESCALE: (math.log(3), 1.0),
    _SHIFT: (0.0, SHIFT_SPREAD),
    _H: (0.0, 1.5),
    _SLOPE: (1.5, 0.5),
}
_CENTRE, _PRECISION = np.zeros((2, _COUNT))
for _variable, (_mean, _spread) in _PRIORS.items():
    _CENTRE[_variable], _PRECISION[_variable] = _mean, _spread**-2
# A variance v has a prior in proportion to this power of v. At v = 0 its part's error would be 0.
_POWERS = np.zeros(_COUNT)
_POWERS[_VARIANCE], _POWERS[_COLUMNS] = 1.0, 0.25

_SLOPES = (0.55, 2.5)
_STARTING_TIMESCALES = (0.5, 10.0)  # days
_MOST_STEPS, _MOST_HALVINGS, _LONGEST_STEP, _TOLERANCE = 40, 10, 2.0, 0.02
_DIFFERENCE = 1e-4


class WholeSpectrum(NamedTuple):
    """The parameters of each part. Variances are in m²/s², and the rest as in `PARAMETERS`.

    Attributes
    ----------
    line_variances
        Those of the lines at `LINE_FREQUENCIES`.
    estimation_variance
        What the uncertainty of all these adds to the error variance of the oscillation in time.
    """

    inertial_variance: float
    damping_timescale: float
    frequency_shift: float
    matern_amplitude: float
    matern_damping: float
    matern_slope: float
    line_variances: Floats
    noise_variance: float
    estimation_variance: float


def fit_whole_spectrum(series: Series, tidal: Fitted) -> WholeSpectrum:
    """Fit all the parts of a segment's velocity, starting from its `tidal` fit."""
    floor = float(np.nan_to_num(tidal.get("noise_floor", 0.0))) / STEP_DAYS
    posterior = _Posterior(series, max(floor, _LEAST_NOISE * float(np.var(series.velocity))))

    top = max(_LEAST_TOP, upper_limit(series.range, BandSettings()))
    frequency = series.range.sense * np.fft.fftfreq(series.size, STEP_DAYS)
    band = (frequency > 0) & (frequency <= top)
    both_sides = (frequency != 0) & (np.abs(frequency) <= max(top, series.source.highest_frequency))
    lines = series.range.sense * LINE_FREQUENCIES
    shown_by_band = np.ones(_COUNT, dtype=bool)
    shown_by_band[_LINES], shown_by_band[_NOISE] = (lines > 0) & (lines < top + _LINE_REACH), False
    other_lines = ~shown_by_band & (np.arange(_COUNT) != _NOISE)

    # The other lines come first, because their flanks reach into the band.
    x = posterior.start(tidal, band, both_sides)
    x, _ = posterior.maximise(x, other_lines, both_sides)
    x, information = posterior.maximise(x, shown_by_band, band)
    x, _ = posterior.maximise(x, ~shown_by_band, both_sides)
    return WholeSpectrum(
        inertial_variance=math.exp(x[_VARIANCE]),
        damping_timescale=math.exp(x[_TIMESCALE]),
        frequency_shift=x[_SHIFT],
        matern_amplitude=math.exp(x[_B_SQUARED] / 2),
        matern_damping=math.exp(x[_H]),
        matern_slope=x[_SLOPE],
        line_variances=np.exp(x[_LINES]),
        noise_variance=posterior.floor + math.exp(x[_NOISE]),
        estimation_variance=posterior.estimation_variance(x, shown_by_band, information),
    )


class _Posterior:
    """Whittle's likelihood times the priors. Spectra are per sample, at all N frequencies."""

    def __init__(self, series: Series, floor: float) -> None:
        self.series, self.floor = series, floor
        # A source's gain acts on all parts alike. It is taken out, but for its value at f.
        response = series.source.response
        gain = response(np.fft.fftfreq(series.size, STEP_DAYS)) / response(series.range.mean)
        self.power = whittle.periodogram(series.velocity) / gain
        self.white = np.full(series.size, series.mask.mean())
        lines = [tidal_line(frequency).modulated(series.mask) for frequency in LINE_FREQUENCIES]
        spectra = [line.expected_periodogram({"speed": 1.0}, series.size) for line in lines]
        self.columns = np.array([*spectra, self.white])
        matern = whittle.matern(STEP_DAYS).modulated(series.mask)

        @lru_cache(maxsize=4)
        def unit_oscillation(timescale: float, shift: float) -> Floats:
            turning = series.mask * phase_of(RADIANS * (series.inertial[1:] + shift))
            values = {"ou_amplitude": math.sqrt(2 / timescale), "ou_damping": 1 / timescale}
            process = whittle.ou(STEP_DAYS).modulated(turning)
            return process.expected_periodogram(values, series.size)

        @lru_cache(maxsize=4)
        def unit_background(h: float, slope: float) -> Floats:
            values = {"matern_amplitude": 1.0, "matern_damping": h, "matern_slope": slope}
            return matern.expected_periodogram(values, series.size)

        self._unit_oscillation, self._unit_background = unit_oscillation, unit_background

    def oscillation(self, x: Floats) -> Floats:
        return math.exp(x[_VARIANCE]) * self._unit_oscillation(math.exp(x[_TIMESCALE]), x[_SHIFT])

    def background(self, x: Floats) -> Floats:
        return math.exp(x[_B_SQUARED]) * self._unit_background(math.exp(x[_H]), x[_SLOPE])

    def total(self, x: Floats) -> Floats:
        lines_and_noise = np.exp(x[_COLUMNS]) @ self.columns + self.floor * self.white
        return self.oscillation(x) + self.background(x) + lines_and_noise

    def derivatives(self, x: Floats, free: Booleans) -> Floats:
        """Return the derivative of the total in each of the `free` variables."""
        rows = np.zeros((_COUNT, self.series.size))
        rows[_VARIANCE], rows[_B_SQUARED] = self.oscillation(x), self.background(x)
        rows[_COLUMNS] = np.exp(x[_COLUMNS, None]) * self.columns
        total = self.total(x)
        for variable in (_TIMESCALE, _SHIFT, _H, _SLOPE):
            if free[variable]:
                moved = x + _DIFFERENCE * (np.arange(_COUNT) == variable)
                rows[variable] = (self.total(moved) - total) / _DIFFERENCE
        return rows[free]

    def start(self, tidal: Fitted, band: Booleans, both_sides: Booleans) -> Floats:
        """Take the oscillation from the fit, and size a typical background and lines to suit."""
        timescale = float(tidal["damping_timescale"])
        variance = float(tidal["ou_amplitude"]) ** 2 * timescale / 2
        x = _CENTRE.copy()
        x[_VARIANCE] = math.log(max(variance, 1e-3 * float(np.var(self.series.velocity))))
        x[_TIMESCALE] = math.log(np.clip(timescale, *_STARTING_TIMESCALES))
        x[_SHIFT] = float(tidal["frequency_shift"])
        x[_B_SQUARED] = math.log(np.median(((self.power + self.floor) / self.background(x))[band]))
        continuum = self.oscillation(x) + self.background(x) + self.floor * self.white
        x[_COLUMNS] = np.log((continuum / self.columns)[:, both_sides].min(axis=1))
        x[_NOISE] -= 3
        return x

    def cost(self, x: Floats, used: Booleans) -> float:
        """Return minus the logarithm of the posterior, given the frequencies that are `used`."""
        expected = self.total(x)[used]
        prior = _PRECISION @ (x - _CENTRE) ** 2 / 2 - _POWERS @ x
        return float(np.sum(np.log(expected) + self.power[used] / expected) + prior)

    def maximise(self, x: Floats, free: Booleans, used: Booleans) -> tuple[Floats, Floats]:
        """Move the `free` variables by Fisher scoring. Return all, and the information on those."""
        cost = self.cost(x, used)
        for _ in range(_MOST_STEPS):
            expected = self.total(x)[used]
            w = self.derivatives(x, free)[:, used] / expected
            gradient = w @ (1 - self.power[used] / expected)
            gradient += (_PRECISION * (x - _CENTRE) - _POWERS)[free]
            information = w @ w.T + np.diag((_PRECISION + _POWERS + 1e-3)[free])
            step = np.zeros(_COUNT)
            step[free] = -np.linalg.solve(information, gradient)
            if -gradient @ step[free] < _TOLERANCE:
                break
            step /= max(1, np.abs(step).max() / _LONGEST_STEP)
            for halvings in range(_MOST_HALVINGS):
                trial = x + step / 2**halvings
                trial[_SLOPE] = np.clip(trial[_SLOPE], *_SLOPES)
                if (lower := self.cost(trial, used)) < cost:
                    x, cost = trial, lower
                    break
            else:
                break
        return x, information

    def estimation_variance(self, x: Floats, free: Booleans, information: Floats) -> float:
        """Return twice the mean of S̄ Var(G) over frequency, for the gain G = S̄_oscillation / S̄.

        Errors in the parameters add that mean to the oscillation's error variance. They also make
        the smoother's own variance too small, on average by as much again.
        """
        total, derivatives = self.total(x), self.derivatives(x, free)
        of_oscillation = (np.flatnonzero(free) <= _SHIFT)[:, None]
        of_gain = derivatives * (of_oscillation - self.oscillation(x) / total) / total
        variance_of_gain = np.sum(of_gain * np.linalg.solve(information, of_gain), axis=0)
        return 2 * float(np.mean(total * variance_of_gain) / self.series.mask.mean())
