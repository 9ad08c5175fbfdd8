"""The search finds the highest maximum, on series that played no part in choosing its starts."""

import numpy as np

from spindown.fit import search
from spindown.model.table import COMPARED
from support.series import likelihoods, ocean_of, simulated

SERIES, STARTS = 100, 40


def random_segment(rng, seed):
    timescale, speed, matern_damping = np.exp(
        rng.uniform(*np.log([[0.3, 0.02, 0.2], [12, 0.3, 3]]))
    )
    ocean = ocean_of(
        timescale,
        speed * np.sqrt(2 / timescale),
        rng.uniform(0.1, 0.6),
        matern_damping,
        rng.uniform(0.8, 2.5),
        rng.choice([0, rng.uniform(-0.1, 0.1)]),
    )
    latitude = rng.uniform(0.5, 75)
    swing = rng.uniform(6, 12) if latitude < 8 else rng.uniform(0.2, 3)
    return simulated(-latitude, swing, seed, rng.choice([0, 0, 0.15]), ocean)


def best_of_many_starts(likelihood, rng):
    steps = np.exp(rng.uniform(-0.5, np.log(likelihood.problem.size), (STARTS, 2)))
    shapes = np.column_stack([steps, rng.uniform(0.5, 2.5, STARTS)])
    posed = likelihood.problem, likelihood.bounds
    return min(
        search._search(*posed, search._NO_STARTS, shape[np.newaxis], search.FINE)[0, search.COST]
        for shape in shapes
    )


def test_it_matches_the_best_of_many_starts_from_the_equator_to_75_degrees():
    rng = np.random.default_rng(75)
    misses = dict.fromkeys(COMPARED, 0)
    for seed in range(SERIES):
        found = likelihoods(*random_segment(rng, seed))
        assert all(likelihood.converged for likelihood in found.values())
        for model in COMPARED:
            likelihood = found[model]
            shortfall = likelihood.maxima[0, search.COST] - best_of_many_starts(likelihood, rng)
            misses[model] += shortfall > 0.01
    assert max(misses.values()) <= 0.01 * SERIES, misses
