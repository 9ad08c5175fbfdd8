"""Simulate `segments.csv`, and compute `values.json` from it, in about two minutes.

    PYTHONPATH=tests .venv/bin/python tests/fit/check_values/make.py

Nothing here comes from Spindown. The models are written from docs/method.md as whole covariance
matrices, with SciPy's Bessel function, and SciPy maximises their likelihoods from many starts.
Times are in days, frequencies in cycles/day, and λ and h in rad/day.
"""

import json
from functools import cache
from itertools import count, product
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import gamma, kv, logsumexp

from support.dense import dense_covariance, fourier_covariance, lag_weights

HERE = Path(__file__).parent
STEP = 1 / 12
TIDES = np.array([0.9295, 1.0027, 1.9323, 2.0])
TIMESCALES = [0.5, 1, 2, 4, 8, 16]
SHIFTS = np.linspace(-0.12, 0.12, 25)

# Mean latitude, its swing, 1/λ, the shift, the rms speeds of the tides and of noise, and holes.
CASES = {
    "tropical": (14, 5, 4.0, 0.0, 0.0, 0.0, []),
    "beside the daily tides": (-25, 1, 2.0, 0.03, 0.035, 0.0, []),
    "with holes": (33, 2, 3.0, -0.02, 0.03, 0.01, [(90, 130), (400, 455)]),
    "noisy, under every tide": (-57, 1, 1.5, 0.0, 0.03, 0.05, []),
}


def inertial_frequency(latitude):
    return -2 * 7.2921e-5 * np.sin(np.radians(latitude)) * 86400 / (2 * np.pi)


def turning(frequency):
    return np.exp(2j * np.pi * STEP * np.cumsum(frequency))


def ou(n, timescale):
    """The autocovariance for A = 1."""
    return timescale / 2 * np.exp(-STEP * np.arange(n) / timescale)


def matern(n, h, slope):
    """The autocovariance for B = 1."""
    nu, x = slope - 0.5, h * STEP * np.arange(1, n)
    shape = np.append(2 ** (nu - 1) * gamma(nu), x**nu * kv(nu, x))
    return shape / (np.sqrt(np.pi) * 2**nu * gamma(slope) * h ** (2 * nu))


def line(n):
    return np.exp(-STEP * np.arange(n) / 12)


def simulate(lat, swing, timescale, shift, tide, noise, holes, rng):
    n = round(60 / abs(inertial_frequency(lat)) / STEP)
    latitude = (lat + swing * np.sin(3 * np.pi * np.arange(n) / n)).round(3)
    f, ones = inertial_frequency(latitude), np.ones(n)
    covariance = dense_covariance(0.02 / timescale * ou(n, timescale), turning(f + shift))
    covariance += dense_covariance(0.06 * matern(n, 0.7, 1.5), ones) + noise**2 * np.eye(n)
    for frequency in np.sign(f[0]) * TIDES:
        covariance += dense_covariance(tide**2 * line(n), turning(frequency * ones))
    velocity = np.linalg.cholesky(covariance) @ rng.normal(0, 0.5**0.5, 2 * n).view(complex)
    for start, stop in holes:
        velocity[start:stop] = complex(np.nan, np.nan)
    return pd.DataFrame({"lat": latitude, "ve": velocity.real, "vn": velocity.imag}).round(4)


class Band:
    """A segment's periodogram up to `upper`, on the side of f, or with `side=-1` on the other."""

    def __init__(self, table, upper=None, side=1):
        velocity = (table.ve + 1j * table.vn).to_numpy()
        self.n, self.mask = len(table), np.isfinite(velocity).astype(float)
        if not self.mask.all():
            velocity = np.nan_to_num(velocity - np.nanmean(velocity))
        self.f = inertial_frequency(table.lat.to_numpy())
        upper = upper or max(0.8, 1.25 * abs(self.f.mean()), 1.1 * abs(self.f).max())
        sense = side * int(np.sign(self.f.mean()))
        self.bins = sense * np.arange(1, int(upper * self.n * STEP + 1e-9) + 1)
        self.power = STEP / self.n * abs(np.fft.fft(velocity)[self.bins]) ** 2
        self.least_rate = np.pi * np.sqrt(3) / (self.n * STEP)
        self.of_matern = [(-30, 10), np.log([self.least_rate, 120]), (0.5001, 2.5)]
        self.steady = self.weights(np.ones(self.n))
        tides = sense * TIDES[upper + 0.05 > TIDES]
        self.lines = [self.weights(turning(np.full(self.n, one))) @ line(self.n) for one in tides]
        self.background = cache(lambda h, slope: self.steady @ matern(self.n, np.exp(h), slope))

    def weights(self, modulation):
        return STEP * lag_weights(self.mask * modulation, self.bins)

    def cost(self, expected):
        """Return -ℓ."""
        expected = np.maximum(expected, 1e-4 * self.power)
        return np.sum(np.log(expected) + self.power / expected)


def best(cost, starts, bounds):
    options = {"ftol": 1e-13, "gtol": 1e-6}
    found = [minimize(cost, x, method="L-BFGS-B", bounds=bounds, options=options) for x in starts]
    return min(found, key=lambda one: one.fun)


def papers_model(band, modulation):
    """Return the best fit of an oscillation and a background, with ℓ from the whole matrices."""
    weights = band.weights(modulation)

    def cost(x):
        oscillation = np.exp(x[0]) * weights @ ou(band.n, np.exp(-x[1]))
        return band.cost(oscillation + np.exp(x[2]) * band.background(*x[3:]))

    starts = product([-5], np.log([0.3, 1, 4]), [-3], np.log([0.4, 2]), [0.9, 2.2])
    x = best(cost, starts, [(-30, 10), np.log([band.least_rate, 120]), *band.of_matern]).x
    a_squared, rate, b_squared, h = np.exp(x[:4])
    covariance = dense_covariance(a_squared * ou(band.n, 1 / rate), band.mask * modulation)
    covariance += dense_covariance(b_squared * matern(band.n, h, x[4]), band.mask)
    return {
        "log_likelihood": -band.cost(
            STEP * fourier_covariance(covariance).diagonal().real[band.bins]
        ),
        "damping_timescale": 1 / rate,
        "ou_amplitude": a_squared**0.5,
        "matern_amplitude": b_squared**0.5,
        "matern_damping": h,
        "matern_slope": x[4],
    }


def with_lines(band, rest, heights):
    """Add lines that multiply the `rest` of the spectrum by exp(height) at their peaks."""
    peaks = [(one, rest[one.argmax()] / one.max()) for one in band.lines]
    return rest + sum(
        np.expm1(u) * unit * one for u, (one, unit) in zip(heights, peaks, strict=True)
    )


def of_lines(band):
    return [(np.log(0.02), 20)] * len(band.lines)


def noise_floor(table):
    """Fit a background, the lines and a constant to the side opposite to f, up to 3 cycles/day.

    The spectra are first averaged over blocks of an odd width, the least that leaves 96 or fewer.
    """
    band = Band(table, upper=3, side=-1)
    width = next(odd for odd in count(1, 2) if band.bins.size <= 96 * odd)
    means = np.kron(np.eye(band.bins.size // width), np.full(width, 1 / width))
    means = np.pad(means, ((0, 0), (0, band.bins.size % width)))
    band.power, band.steady = means @ band.power, means @ band.steady
    band.lines = [means @ one for one in band.lines]

    def cost(x):
        background = np.exp(x[1]) * band.background(*x[2:4])
        return band.cost(with_lines(band, background + np.exp(x[0]) * band.mask.mean(), x[4:]))

    starts = product([-14, -9], [-3], np.log([0.4, 2]), [1.2, 2.2], *[[0]] * len(band.lines))
    bounds = [(-30, 0), *band.of_matern[:2], (1, 2.5), *of_lines(band)]  # Here α is at least 1.
    return np.exp(best(cost, starts, bounds).x[0])


def profile(band, floor):
    """Return ln ∫ exp(ℓ) N(δ; 0, 0.03²) dδ at each of `TIMESCALES`, less the greatest."""
    likelihood = np.empty((len(SHIFTS), len(TIMESCALES)))
    bounds = [(-30, 10), *band.of_matern, *of_lines(band)]
    first = np.array([-5, -3, -0.3, 1.5, *[0.5] * len(band.lines)])
    for row, shift in enumerate(SHIFTS):
        weights, x = band.weights(turning(band.f + shift)), first
        for column, timescale in enumerate(TIMESCALES):
            oscillation = weights @ ou(band.n, timescale)

            def cost(x, oscillation=oscillation):
                rest = np.exp(x[0]) * oscillation + np.exp(x[1]) * band.background(*x[2:4])
                return band.cost(with_lines(band, rest + floor * band.mask.mean(), x[4:]))

            found = best(cost, [first, x] if column else [first], bounds)
            x, likelihood[row, column] = found.x, -found.fun
    trapezoid = np.where(abs(SHIFTS) == SHIFTS[-1], 0.5, 1)
    prior = trapezoid * np.exp(-((SHIFTS / 0.03) ** 2) / 2)
    integral = logsumexp(likelihood, axis=0, b=prior[:, None])
    return (integral - integral.max()).tolist()


def check_values(table):
    band, floor = Band(table), noise_floor(table)
    return {
        "n_frequencies": band.bins.size,
        "stationary": papers_model(band, turning(np.full(band.n, band.f.mean()))),
        "modulated": papers_model(band, turning(band.f)),
        "tidal": {"noise_floor": floor, "timescales": TIMESCALES, "profile": profile(band, floor)},
    }


def main():
    rng = np.random.default_rng(2017)
    tables = {name: simulate(*case, rng) for name, case in CASES.items()}
    numbered = pd.concat(dict(enumerate(tables.values())), names=["simulated_segment", "sample"])
    numbered.droplevel("sample").to_csv(HERE / "segments.csv")
    values = {name: check_values(table) for name, table in tables.items()}
    (HERE / "values.json").write_text(json.dumps(values, indent=1) + "\n")


if __name__ == "__main__":
    main()
