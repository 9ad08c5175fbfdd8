import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from spindown.atlas.medians import CellOrder, Visits, censored_medians


def medians(values, drifter, cell=0, at_cap=False):
    values = np.asarray(values, dtype=float)
    drifter, cell, at_cap = (np.broadcast_to(one, values.shape) for one in (drifter, cell, at_cap))
    return censored_medians(cell, Visits.find(cell, drifter), values, at_cap, cell.max() + 1)


@given(
    st.lists(st.tuples(st.sampled_from([0, 1, 299]), st.floats(-1e3, 1e3)), min_size=1),
    st.floats(0, 1),
)
def test_quantiles_are_numpys(pairs, share):
    cell, values = map(np.array, zip(*pairs, strict=True))
    found = CellOrder(cell, values, 300).quantile(share)
    expected = np.full(300, np.nan)
    for k in set(cell):
        expected[k] = np.quantile(values[cell == k], share, method="hazen")
    np.testing.assert_allclose(found, expected, atol=1e-9)


def test_the_interval_is_that_of_a_plain_jackknife():
    rng = np.random.default_rng(1)
    drifter = rng.integers(9, size=60)
    values = rng.normal(size=9)[drifter] + rng.normal(0, 0.3, 60)
    shares = np.array([np.mean(values[drifter != k] < np.median(values)) for k in range(9)])
    variance = 8 / 9 * np.sum((shares - 0.5) ** 2)
    t = stats.t.ppf(0.975, 60**2 / np.sum(np.bincount(drifter) ** 2) - 1)
    margin = t / 2 / np.sqrt(1 / (4 * variance) + t**2)
    found = medians(values, drifter)
    expected = np.quantile(values, [0.5 - margin, 0.5 + margin], method="hazen")
    np.testing.assert_allclose([found.lower[0], found.upper[0]], expected)


@pytest.mark.parametrize("drifters", [3, 8, 30])
@pytest.mark.parametrize("spread_between_drifters", [0.2, 0.6])
def test_intervals_cover_the_true_median(drifters, spread_between_drifters):
    rng = np.random.default_rng(2)
    visits = 2000 * drifters
    drifter = np.repeat(np.arange(visits), rng.geometric(0.25, visits))
    innovations = rng.normal(0, 0.57, drifter.size + 1)
    overlapping = 0.93 * innovations[1:] + 0.37 * innovations[:-1]
    values = overlapping + rng.normal(0, spread_between_drifters, visits)[drifter]
    found = medians(values, drifter, cell=drifter // drifters)
    assert 0.925 < np.mean((found.lower < 0) & (found.upper > 0)) < 0.985


def test_repeating_each_segment_does_not_narrow_the_interval():
    values, drifter = np.arange(40.0), np.arange(40) // 4
    once, often = medians(values, drifter), medians(values.repeat(20), drifter.repeat(20))
    assert often.upper - often.lower == pytest.approx(once.upper - once.lower, abs=1)


def test_one_drifter_gives_a_median_but_no_interval():
    found = medians([1, 2, 6], drifter=0)
    assert found.median == 2
    assert np.isnan([found.lower, found.upper]).all()


@pytest.mark.parametrize(
    ("values", "at_cap", "is_lower_limit"),
    [
        ([1, 2, 3, 6, 6], [0, 0, 0, 1, 1], False),
        ([1, 2, 6, 6, 6], [0, 0, 1, 1, 1], True),
        ([1, 2, 6, 6], [0, 0, 1, 1], True),
        ([5, 7, 8, 9, 10], [1, 0, 0, 0, 0], True),  # A low cap under the median holds it down.
    ],
)
def test_a_median_that_rests_on_capped_values_is_a_lower_limit(values, at_cap, is_lower_limit):
    found = medians(values, np.arange(len(values)), at_cap=np.array(at_cap, dtype=bool))
    assert found.median == np.median(values)
    assert found.is_lower_limit == is_lower_limit
    assert found.upper == np.inf
