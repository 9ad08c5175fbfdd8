"""What the atlas says of each cell."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from spindown.arrays import Booleans, Floats
from spindown.atlas.medians import Visits, censored_medians
from spindown.atlas.places import Places
from spindown.earth.tides import TIDES
from spindown.model.flags import FLAG_MASKS, Flag
from spindown.model.table import COMPARED
from spindown.settings.reporting import AtlasSettings
from spindown.stores.variables import described
from spindown.units import STEP_DAYS

Statistics = dict[str, NDArray[Any]]


_BY_MODEL = {
    "damping_timescale": described("median damping timescale", "day"),
    "damping_timescale_lower": described("lower end of the median's 95% interval", "day"),
    "damping_timescale_upper": described("upper end of that interval; inf if open", "day"),
    "is_lower_limit": described(
        "whether the median rests on estimates at their cap, and so is a lower limit",
        flag_values=[0, 1],
        flag_meanings="estimate lower_limit",
    ),
    "inertial_kinetic_energy": described("median inertial kinetic energy per unit mass", "m2 s-2"),
    "frequency_shift": described("median shift added to f, in cycles/day", "day-1"),
    "outward_frequency_shift": described(
        "median shift away from zero frequency, in either hemisphere, in cycles/day", "day-1"
    ),
    "n_segments": described("number of segments with a usable estimate"),
    "n_drifters": described("number of drifters with a usable estimate"),
}
_BY_CELL = {
    "true_damping_timescale": described("median true timescale of simulated segments", "day"),
    "timescale_ratio": described("median ratio of the modulated to the stationary timescale"),
    "modulated_win_fraction": described("fraction of segments better fitted as modulated"),
    "n_compared": described("number of segments usable as both stationary and modulated"),
    "n_fitted": described("number of segments, usable or not"),
}
# Each variable's own dimensions, which come before drogue, season and place, and its attributes.
VARIABLES: dict[str, tuple[tuple[str, ...], dict[str, Any]]] = {
    **{name: (("model",), attributes) for name, attributes in _BY_MODEL.items()},
    **{name: ((), attributes) for name, attributes in _BY_CELL.items()},
    "n_flagged": (("model", "flag"), described("number of segments with the flag, usable or not")),
}


NEEDS = (
    *("id", "start_time", "end_time", "lat", "lon", "inertial_frequency", "drogued_fraction"),
    *("velocity_gain", "true_damping_timescale", "log_likelihood_difference", "usable", "flags"),
    *("damping_timescale", "ou_amplitude", "frequency_shift"),
)
"""The variables of the segments that the medians cannot do without."""


class Estimates:
    """The columns of `segments.zarr` that the atlas uses. Those of fits are (model, segment)."""

    def __init__(self, segments: xr.Dataset) -> None:
        fits = segments.transpose("model", "segment", ...)
        self.drifter = pd.factorize(fits["id"].values)[0]
        self.truth = fits["true_damping_timescale"].values
        # A model that the user has left out is usable nowhere.
        pair = fits[["usable", "damping_timescale"]].reindex(
            model=list(COMPARED), fill_value={"usable": False}
        )
        self.compared = pair["usable"].astype(bool).all("model").values
        stationary, modulated = pair["damping_timescale"].values
        self.ratio = modulated / stationary
        self.modulated_wins = fits["log_likelihood_difference"].values > 0
        self.usable = fits["usable"].values.astype(bool)
        self.flags = fits["flags"].values.astype(int)
        self.at_cap = self.flags & Flag.DAMPING_AT_FLOOR.value > 0
        self.timescale = fits["damping_timescale"].values
        self.energy = inertial_kinetic_energy(fits).values
        self.shift = fits["frequency_shift"].values
        self.outward_shift = self.shift * np.sign(fits["inertial_frequency"].values) + 0.0


def inertial_kinetic_energy(segments: xr.Dataset) -> xr.DataArray:
    """Return ½ E|z|² = A²/(4λ) in m²/s², with A restored where differencing had lowered it."""
    amplitude = segments["ou_amplitude"] / segments["velocity_gain"]
    return amplitude**2 * segments["damping_timescale"] / 4


def tidal_kinetic_energy(segments: xr.Dataset) -> xr.DataArray:
    """Return half the variance of the tidal lines in the band, in m²/s²; NaN if there is none.

    The lines are taken as fitted, so that noise cancels between segments, and a single value may be
    negative. They are restored where differencing had lowered them.
    """
    gain = xr.DataArray(np.sinc(2 * STEP_DAYS * np.array(list(TIDES.values()))), dims="tide")
    lines = segments["tidal_line_variance"].where(segments["tidal_variance"].notnull())
    # Without `both_sides`, the only line of the opposite rotation is an alias of M2.
    both_sides = segments["tidal_line_variance"].isel(tide=0, rotation=1, drop=True).notnull()
    lines = lines.where(both_sides | (segments["rotation"] == segments["rotation"].values[0]))
    restored = lines / gain.where(segments["velocity_gain"] != 1, 1) ** 2
    return restored.sum(["tide", "rotation"], min_count=1) / 2


def summarise(estimates: Estimates, members: Places, settings: AtlasSettings) -> Statistics:
    """Return each of `VARIABLES`, with the cells along the last axis."""
    models = [_one_model(estimates, k, members, settings) for k in range(len(estimates.usable))]
    return {
        **{name: np.stack([model[name] for model in models]) for name in models[0]},
        **_between_models(estimates, members, settings),
        "n_fitted": members.count(),
        "true_damping_timescale": members.median(estimates.truth).astype(np.float32),
    }


def _one_model(estimates: Estimates, k: int, fitted: Places, settings: AtlasSettings) -> Statistics:
    members = fitted.where(estimates.usable[k])
    visits, drifters, enough = _support(estimates, members, settings)
    at_cap = estimates.at_cap[k, members.row]
    timescale = censored_medians(
        members.cell, visits, estimates.timescale[k, members.row], at_cap, members.n_cells
    )
    flags = estimates.flags[k, fitted.row]
    flagged = [
        np.bincount(fitted.cell[flags & mask > 0], minlength=fitted.n_cells)
        for mask in FLAG_MASKS.values()
    ]
    return {
        "damping_timescale": _only(enough, timescale.median),
        "damping_timescale_lower": _only(enough, timescale.lower),
        "damping_timescale_upper": _only(enough, timescale.upper),
        "is_lower_limit": (enough & timescale.is_lower_limit).astype(np.int8),
        "inertial_kinetic_energy": _only(enough, members.median(estimates.energy[k])),
        "frequency_shift": _only(enough, members.median(estimates.shift[k])),
        "outward_frequency_shift": _only(enough, members.median(estimates.outward_shift[k])),
        "n_segments": members.count(),
        "n_drifters": drifters,
        "n_flagged": np.array(flagged, dtype=np.int32),
    }


def _between_models(estimates: Estimates, fitted: Places, settings: AtlasSettings) -> Statistics:
    members = fitted.where(estimates.compared)
    *_, enough = _support(estimates, members, settings)
    count = members.count()
    wins = members.where(estimates.modulated_wins).count()
    return {
        "timescale_ratio": _only(enough, members.median(estimates.ratio)),
        "modulated_win_fraction": _only(enough, wins / np.maximum(count, 1)),
        "n_compared": count,
    }


def _support(
    estimates: Estimates, members: Places, settings: AtlasSettings
) -> tuple[Visits, NDArray[np.int32], Booleans]:
    """Return the drifters' visits, their number in each cell, and which cells have enough data."""
    visits = Visits.find(members.cell, estimates.drifter[members.row])
    drifters = np.bincount(visits.cell, minlength=members.n_cells).astype(np.int32)
    enough = (members.count() >= settings.min_segments) & (drifters >= settings.min_drifters)
    return visits, drifters, enough


def _only(enough: Booleans, values: Floats) -> NDArray[np.float32]:
    return np.where(enough, values, np.nan).astype(np.float32)
