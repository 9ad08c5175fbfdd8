"""What can be wrong with an estimate. The bit values are part of the stores' format."""

from enum import IntFlag


class Flag(IntFlag):
    """Warnings on one fit. In lower case, the names are the stores' `flag_meanings`."""

    NOT_CONVERGED = 1
    DAMPING_AT_FLOOR = 2
    NO_INERTIAL_PEAK = 4
    OVERDAMPED = 8
    NEAR_TIDE = 16
    POOR_FIT = 32
    F_CHANGES_SIGN = 64
    COARSE_SOURCE = 128
    WEAK_KERNEL = 256
    POSITION_NOISE = 512
    INTERPOLATED = 1024
    UNSUITABLE_BAND = 2048


FLAG_MASKS = {name.lower(): int(flag) for name, flag in Flag.__members__.items()}
UNUSABLE_BY_DEFAULT = (
    "not_converged",
    "no_inertial_peak",
    "overdamped",
    "coarse_source",
    "weak_kernel",
    "position_noise",
)
UNPOOLED_BY_DEFAULT = ("not_converged", "coarse_source", "weak_kernel", "position_noise")
# These make a fit unusable and unpooled whatever the settings, which may have been written before
# the flags existed. Only `tidal` raises them.
ALWAYS_LEFT_OUT = ("interpolated", "unsuitable_band")
