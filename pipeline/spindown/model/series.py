"""A segment's samples, checked and made ready for the likelihood."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from spindown.arrays import Complexes, Floats
from spindown.earth.coriolis import InertialRange, inertial_frequency
from spindown.model.source import EXACT, Source
from spindown.units import STEP_DAYS

_STEADY = 0.03  # The standard deviation over the mean speed. Real drifters have over 0.2.


@dataclass(frozen=True)
class Series:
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
    """

    velocity: Complexes
    mask: Floats
    inertial: Floats
    range: InertialRange
    observed: int
    steady: bool = False
    source: Source = EXACT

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
        mean = values.mean()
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

    def mirrored(self) -> Self:
        """Return the same motion in the other hemisphere."""
        return replace(
            self,
            velocity=self.velocity.conj(),
            inertial=-self.inertial,
            range=self.range.mirrored(),
        )

    def without_long_gaps(self) -> Self:
        """Return the series with holes where its source's real fixes were far apart.

        If that would leave hardly any sample, it is returned as it is, and is flagged as coarse.
        """
        if self.source.in_long_gap is None:
            return self
        mask = self.mask * ~self.source.in_long_gap
        count = int(mask.sum())
        if not self.size / 10 <= count < self.observed:
            return self
        velocity = mask * (self.velocity - mask @ self.velocity / count)
        return replace(self, velocity=velocity, mask=mask, observed=count)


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
