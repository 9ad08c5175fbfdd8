"""The variables of `segments.zarr`, with their CF attributes."""

from typing import Any

from spindown.model.flags import FLAG_MASKS
from spindown.model.table import PARAMETERS
from spindown.tracks.track import Positioning


def described(long_name: str, units: str = "1", **more: Any) -> dict[str, Any]:
    """Return a variable's attributes."""
    return {"long_name": long_name, "units": units, **more}


TIME_UNITS = "seconds since 1970-01-01 00:00:00"

# "day", not "days": xarray takes the plural as a request to decode a timedelta.
PER_SEGMENT = {
    "rank": described("rank by variability, from 1, the most variable; short segments come last"),
    "id": described("drifter id"),
    "start_time": described("time of the first sample", TIME_UNITS),
    "end_time": described("time of the last sample", TIME_UNITS),
    "start_sample": described("index of the first sample in the drifter's 2-hourly track"),
    "samples_digest": described("digest of the samples; it changes when the source revises them"),
    "n_samples": described("number of 2-hourly samples, missing ones included"),
    "periods": described("length in inertial periods"),
    "complete": described("whether the segment has its full length; if not it is a short run"),
    "n_frequencies": described("number of Fourier frequencies in the band"),
    "lat": described("mean latitude", "degrees_north", standard_name="latitude"),
    "lon": described("mean longitude", "degrees_east", standard_name="longitude"),
    "inertial_frequency": described("mean inertial frequency, in cycles per day", "day-1"),
    "variability": described("standard deviation of the inertial frequency over its |mean|"),
    "observed_fraction": described("fraction of the samples that are not missing"),
    "drogued_fraction": described("fraction of the samples with a drogue; NaN if unknown"),
    "velocity_gain": described("factor by which differencing scaled the inertial amplitude"),
    "damping_timescale_cap": described("longest damping timescale that the bounds allow", "day"),
    "true_damping_timescale": described("damping timescale of a simulated drifter", "day"),
    "log_likelihood_difference": described("log-likelihood, modulated minus stationary"),
    "pooled": described("whether the tidal fit has none of the flags that keep it from pooling"),
    "positioning": described(
        "system that located the drifter",
        flag_values=[int(system) for system in Positioning],
        flag_meanings=" ".join(system.name.lower() for system in Positioning),
    ),
}

PER_FIT = {
    **{name: described(one.long_name, one.units) for name, one in PARAMETERS.items()},
    "damping_timescale_lower": described("lower end of the 95% interval; 0 if open", "day"),
    "damping_timescale_upper": described("upper end of the 95% interval; inf if open", "day"),
    "log_likelihood": described("Whittle log-likelihood at the optimum"),
    "flags": described(
        "warnings on the fit",
        flag_masks=list(FLAG_MASKS.values()),
        flag_meanings=" ".join(FLAG_MASKS),
    ),
    "usable": described(
        "whether the segment is complete, and the fit has no flag that makes it unusable"
    ),
}

PER_AXIS = {
    "model": described("fitted model"),
    "tide": described("tidal constituent"),
    "rotation": described("sense of rotation: that of the inertial oscillation, or the opposite"),
    "timescale": described("damping timescale", "day"),
}
