"""A segment's samples, checked and made ready for the likelihood."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from spindown.arrays import Complexes, Floats
from spindown.earth.coriolis import InertialRange, inertial_frequency
from spindown.units import STEP_DAYS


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
    """

    velocity: Complexes
    mask: Floats
    inertial: Floats
    range: InertialRange
    observed: int

    @classmethod
    def from_samples(cls, velocity: ArrayLike, latitude: ArrayLike) -> Self:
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
        if count < z.size:
            z = np.where(observed, z - values.mean(), 0)
        inertial = inertial_frequency(_bridged(latitude, z.size))
        return cls(z, observed.astype(float), inertial, InertialRange.of(inertial), int(count))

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
        inertial = -self.inertial, self.range.mirrored()
        return type(self)(self.velocity.conj(), self.mask, *inertial, self.observed)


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
