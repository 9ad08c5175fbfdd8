"""The covariance of an estimate.

Whittle's likelihood treats the Fourier coefficients J_k as independent, but a modulation correlates
them. The covariance of the estimate is then H⁻¹ V H⁻¹, with H the information and V the covariance
of the gradient. With w = ∂ ln S̄ and R the correlation matrix of J,

    V_ij = weight Σ_k Σ_l w_ik w_jl |R_kl|² = weight · trace(W_i R W_j R),    W_i = diag(w_i)

R is never formed: multiplying by it takes a few FFTs, and the trace is summed over probe vectors.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import fft

from spindown.arrays import Complexes, Floats
from spindown.whittle.likelihoods import WhittleLikelihood
from spindown.whittle.parameters import Values

_PROBES = 32
_EXACT_SIZE = 2**16  # Frequencies times samples. Up to here each frequency has a probe of its own.
_SINGULAR = 1e-10  # An eigenvalue of the information, once its diagonal is scaled to 1.


def estimate_covariance(information: Floats, gradient_covariance: Floats) -> Floats:
    """Return H⁻¹ V H⁻¹. A parameter that the data do not determine has infinite variance."""
    scale = np.sqrt(information.diagonal())
    scale[scale == 0] = 1
    eigenvalues, eigenvectors = np.linalg.eigh(information / np.outer(scale, scale))
    singular = eigenvalues < _SINGULAR
    basis = eigenvectors[:, ~singular] / scale[:, None]
    inverse = basis / eigenvalues[~singular] @ basis.T
    covariance = inverse @ gradient_covariance @ inverse
    undetermined = np.flatnonzero((np.abs(eigenvectors[:, singular]) > 1e-3).any(axis=1))
    covariance[undetermined, :] = covariance[:, undetermined] = np.nan
    covariance[undetermined, undetermined] = np.inf
    return covariance


def gradient_covariance(
    likelihood: WhittleLikelihood, values: Values, spectrum: Floats, sensitivity: Floats
) -> Floats:
    """Return V, given S̄ and w (a row for each parameter) on the likelihood's band."""
    correlate = _correlation_operator(likelihood, values, spectrum)
    trace = np.zeros((len(sensitivity), len(sensitivity)))
    for probe in _probes(spectrum.size, likelihood.n):
        correlated = correlate(np.vstack([probe, sensitivity * probe]))
        trace += (correlated[1:].conj() @ (sensitivity * correlated[0]).T).real
    return likelihood.weight * (trace + trace.T) / 2


def _probes(frequencies: int, n: int) -> Iterator[Floats]:
    """Yield vectors of random signs at every k-th frequency, which together cover each one once.

    Only frequencies in one vector add an error, which has zero mean. They are far apart, and so
    seldom much correlated. The signs are the same in every call.
    """
    count = frequencies if frequencies * n <= _EXACT_SIZE else min(frequencies, _PROBES)
    signs = np.random.default_rng(0).choice([-1.0, 1.0], frequencies)
    for first in range(count):
        probe = np.zeros(frequencies)
        probe[first::count] = signs[first::count]
        yield probe


def _correlation_operator(
    likelihood: WhittleLikelihood, values: Values, spectrum: Floats
) -> Callable[[Floats], Complexes]:
    """Return the multiplication of row vectors by R = S̄^-½ F (Σ G C_X Gᴴ) Fᴴ S̄^-½."""
    n, band, deviation = likelihood.n, likelihood.band, np.sqrt(spectrum)
    padded = fft.next_fast_len(2 * n - 1)
    factors = []
    for component in likelihood.components:
        c = component.autocovariance(np.arange(n), values)
        circulant = 2 * fft.fft(c, padded).real - c[0].real
        factors.append((component.modulation(n, values), circulant))

    def correlate(vectors: Floats) -> Complexes:
        transform = np.zeros((len(vectors), n))
        transform[:, band] = vectors / deviation
        series = fft.ifft(transform)
        product = sum(
            g * fft.ifft(circulant * fft.fft(g.conj() * series, padded))[:, :n]
            for g, circulant in factors
        )
        return fft.fft(product)[:, band] / deviation

    return correlate
