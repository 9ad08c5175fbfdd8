"""A segment's samples, checked and made ready for the likelihood."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from spindown.arrays import Booleans, Complexes, Floats
from spindown.earth.coriolis import InertialRange, inertial_frequency
from spindown.model.source import EXACT, Source
from spindown.units import STEP_DAYS

FEWEST = 10  # Observed samples, and frequencies in a band, that a fit needs.
_LEAST_FREQUENCY_TO_FILL = 0.8  # cycles/day
_LONGEST_FILLED = 0.75  # days
_FILLING_WIDTH = 0.5  # Of the Gaussian mean that fills a hole, in inertial periods.
_STEADY = 0.03  # The standard deviation over the mean speed. Real drifters have over 0.2.


class Series(NamedTuple):
    """N samples, 2 hours apart.

    Attributes
    ----------
    velocity
        u + iv in m/s. If any sample is missing, it is zero, and the others have lost their mean.
    mask
        1 where the velocity was observed, 0 in holes.
    inertial, range
        The inertial frequency f_t in cycles/day, bridged through holes, and its range.
    observed
        How many samples are not missing.
    steady
        Whether the velocity is all but constant, as along a straight line between two fixes.
    source
        How they were observed.
    filled
        The holes in which `velocity` is not zero, but holds the background alone; or None.
    """

    velocity: Complexes
    mask: Floats
    inertial: Floats
    range: InertialRange
    observed: int
    steady: bool = False
    source: Source = EXACT
    filled: Booleans | None = None

    @classmethod
    def from_samples(cls, velocity: ArrayLike, latitude: ArrayLike, source: Source = EXACT) -> Self:
        """Take NaN or masked values as missing; raise ValueError for what makes no segment."""
        z = _checked_velocity(velocity)
        observed = np.isfinite(z)
        count = np.count_nonzero(observed)
        values = z if count == z.size else z[observed]
        if count < z.size and np.isinf(z).any():
            raise ValueError("the velocity is infinite")
        if count == 0:
            raise ValueError("no velocity was observed")
        if values[0] == values[-1] and (values == values[0]).all():
            raise ValueError("the velocity never changes")
        mean = values.sum() / count
        steady = np.vdot(values, values).real < (1 + _STEADY**2) * count * abs(mean) ** 2
        if count < z.size:
            z = np.where(observed, z - mean, 0)
        inertial = inertial_frequency(_bridged(latitude, z.size))
        return cls(
            z,
            observed.astype(float),
            inertial,
            InertialRange.of(inertial),
            int(count),
            bool(steady),
            source,
        )

    @property
    def size(self) -> int:
        """N, missing samples included."""
        return self.velocity.size

    @property
    def days(self) -> float:
        """The duration NΔ."""
        return self.size * STEP_DAYS

    @property
    def typical_frequency(self) -> float:
        """The mean of |f_t|, in cycles/day."""
        mean, least, greatest, _ = self.range
        return float(np.abs(self.inertial).mean()) if least < 0 < greatest else abs(mean)

    def mirrored(self) -> Self:
        """Return the same motion in the other hemisphere."""
        return self._replace(
            velocity=self.velocity.conj(), inertial=-self.inertial, range=self.range.mirrored()
        )

    @property
    def background_mask(self) -> Floats:
        """1 where the background is known: like `mask`, but for any holes that are filled."""
        return self.mask if self.filled is None else self.mask + self.filled

    def without_long_gaps(self) -> Self:
        """Return the series with holes where its source's real fixes were far apart.

        If that would leave hardly any sample, it is returned as it is, and is flagged as coarse.
        """
        if self.source.in_long_gap is None:
            return self
        mask = self.mask * ~self.source.in_long_gap
        count = int(mask.sum())
        if not max(self.size / 10, FEWEST) <= count < self.observed:
            return self
        velocity = mask * (self.velocity - mask @ self.velocity / count)
        return self._replace(velocity=velocity, mask=mask, observed=count)

    def with_background_filled(self) -> Self:
        """Return the series with its slow motion, and nothing else, carried through brief holes.

        Many brief holes would scatter the background's great power across the band, and drown the
        peak's flanks. Near the equator the background is no slower than f, so nothing is filled.
        """
        frequency = abs(self.range.mean)
        if self.observed == self.size or frequency < _LEAST_FREQUENCY_TO_FILL:
            return self
        hole = np.cumsum(self.mask).astype(int)  # The samples of one hole share a number.
        lengths = np.bincount(hole, 1 - self.mask)
        filled = (self.mask == 0) & (lengths[hole] * STEP_DAYS <= _LONGEST_FILLED)
        if not filled.any():
            return self
        width = _FILLING_WIDTH / frequency / STEP_DAYS
        side = int(min(4 * width, (self.size - 1) / 2))
        weights = np.exp(-0.5 * (np.arange(-side, side + 1) / width) ** 2)
        sums, counts = (
            np.convolve(one, weights, "same")[filled] for one in (self.velocity, self.mask)
        )
        velocity = self.velocity.copy()
        velocity[filled] = sums / counts
        known = self.mask + filled
        return self._replace(
            velocity=known * (velocity - velocity.sum() / known.sum()), filled=filled
        )


def _checked_velocity(velocity: ArrayLike) -> Complexes:
    z = np.asarray(velocity)
    if z.ndim != 1 or z.dtype.kind != "c":
        raise ValueError("the velocity must be one complex series, u + 1j * v")
    if isinstance(velocity, np.ma.MaskedArray):
        z = np.ma.filled(velocity, np.nan)
    return z.astype(np.complex128)


def _bridged(latitude: ArrayLike, size: int) -> Floats:
    if isinstance(latitude, np.ma.MaskedArray):
        latitude = np.ma.filled(latitude.astype(float), np.nan)
    degrees = np.asarray(latitude, dtype=float)
    if degrees.ndim == 0:
        degrees = np.full(size, degrees)
    if degrees.shape != (size,):
        raise ValueError("the latitude and the velocity differ in length")
    if np.abs(degrees).max() <= 90:  # False if any is NaN.
        return degrees
    known = np.flatnonzero(~np.isnan(degrees))
    if known.size == 0:
        raise ValueError("no latitude is known")
    if np.abs(degrees[known]).max() > 90:
        raise ValueError("the latitude is outside ±90°")
    return np.interp(np.arange(size), known, degrees[known])
