"""Kalman's smoother, for a series whose autocovariance is a sum of complex exponentials.

Each term is a complex AR(1), `x_{t+1} = a_t x_t + ε_t`, with a constant variance. The series is
their sum plus white noise. The smoother gives the conditional mean `K_p K⁻¹ z` of any partial sum
p, in time and memory that are linear in the length of the series. It uses only K, so a term's
variance may be negative as long as K stays positive definite.
"""

from typing import NamedTuple

import numpy as np

from spindown.arrays import Complexes, Floats


class Terms(NamedTuple):
    """D terms that add up to one part of a series.

    Attributes
    ----------
    variance
        Each term's variance, with shape (D,).
    step
        The factor a_t from each sample to the next, with shape (N, D), or (D,) if it is constant.
    """

    variance: Floats
    step: Complexes


def smooth(series: Complexes, parts: list[Terms], noise: float) -> tuple[Complexes, Floats]:
    """Return each part's conditional mean (parts, N), and the first part's conditional variance.

    NaN in `series` is a missing sample, and `noise` is the variance of the white noise. The
    recursions are those of Durbin and Koopman's "Time series analysis by state space methods".
    """
    size, counts = series.size, [part.variance.size for part in parts]
    prior = np.diag(np.concatenate([part.variance for part in parts]))
    steps = np.hstack([np.broadcast_to(p.step, (size, p.variance.size)) for p in parts])
    members = np.repeat(np.eye(len(parts), dtype=complex), counts, axis=1)
    observed = np.isfinite(series)

    # Forwards: predict each sample from those before it.
    means = np.empty((size, len(parts)), dtype=complex)
    covariances = np.empty((size, *members.shape), dtype=complex)  # of each part with each term
    gains = np.zeros_like(steps, dtype=complex)
    innovations, precisions = np.zeros(size, dtype=complex), np.zeros(size)
    state, explained = np.zeros(len(prior), dtype=complex), np.zeros_like(prior, dtype=complex)
    for t in range(size):
        means[t], covariances[t] = members @ state, members @ (prior - explained)
        if observed[t]:
            with_sample = covariances[t].sum(axis=0)
            precisions[t] = 1 / (with_sample.sum().real + noise)
            innovations[t] = series[t] - state.sum()
            gains[t] = precisions[t] * with_sample.conj()
            state += gains[t] * innovations[t]
            explained += gains[t, :, None] * with_sample
        state *= steps[t]
        explained *= steps[t, :, None] * steps[t].conj()

    # Backwards: correct each prediction by the sample itself and those after it.
    variance = covariances[:, 0, : counts[0]].real.sum(axis=1)
    score, information = np.zeros_like(state), np.zeros_like(explained)
    for t in reversed(range(size)):
        score *= steps[t].conj()
        information *= steps[t, :, None].conj() * steps[t]
        if observed[t]:
            score += precisions[t] * innovations[t] - np.vdot(gains[t], score)
            along = information @ gains[t]
            information -= along[:, None] + along.conj()
            information += precisions[t] + np.vdot(gains[t], along).real
        means[t] += covariances[t] @ score
        variance[t] -= (covariances[t, 0] @ information @ covariances[t, 0].conj()).real
    return means.T, np.maximum(variance, 0)
