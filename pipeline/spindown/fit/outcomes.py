"""A segment's fits as plain values, which a journal can hold and a table can gather."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from spindown.model.flags import Flag
from spindown.model.series import Series
from spindown.model.table import AXES, MODELS, OUTPUTS, PARAMETERS, Model
from spindown.settings.fitting import FitSettings
from spindown.tracks.position_noise import could_explain
from spindown.tracks.segments import Segment

if TYPE_CHECKING:
    from spindown.fit.segment import Fit

Outcome: TypeAlias = dict[str, dict[str, Any]] | str
"""Each model's values, by the model's name and their own; or why the fit failed."""

_OF_TIMESCALE = ("damping_timescale_lower", "damping_timescale_upper", "damping_timescale_cap")
FITTED = (*PARAMETERS, *_OF_TIMESCALE, "log_likelihood", "n_frequencies", "flags")


def outcome_of(segment: Segment, settings: FitSettings, floor: float | None = None) -> Outcome:
    """Fit one segment with each model of `settings`; with this noise `floor`, if one is given."""
    from spindown.fit.segment import fit_series  # Numba is slow to import.

    try:
        series = Series.from_samples(segment.velocity, segment.lat, segment.source)
        fits = fit_series(series, settings.models, settings.intervals, settings, floor)
    except (ValueError, ArithmeticError, np.linalg.LinAlgError) as error:
        return str(error) or type(error).__name__
    return {model: _values(fit, MODELS[model], segment) for model, fit in fits.items()}


def tabulate(outcomes: Sequence[Outcome], settings: FitSettings) -> dict[str, np.ndarray]:
    """Return each value by segment, and the cause of each segment's `failure`.

    Those of `FITTED` also go by model, and a model's own outputs by their own dimensions.
    """
    failures = np.array([one if isinstance(one, str) else "" for one in outcomes], dtype=str)
    fits = [one for one in outcomes if not isinstance(one, str)]

    def column(values: list[Any], *shape: int) -> np.ndarray:
        filled = np.full((len(outcomes), *shape), np.nan)
        filled[failures == ""] = np.reshape(values, (-1, *shape))
        return filled

    models, table = settings.models, {"failure": failures}
    for name in FITTED:
        table[name] = column([fit[model][name] for fit in fits for model in models], len(models))
    for model in models:
        for name in MODELS[model].outputs:
            shape = (len(AXES[dimension]) for dimension in OUTPUTS[name].dims)
            table[name] = column([fit[model][name] for fit in fits], *shape).astype(np.float32)
    return table


def _values(fit: "Fit", model: Model, segment: Segment) -> dict[str, Any]:
    values = {name: float(getattr(fit, name)) for name in FITTED}
    values |= {name: np.asarray(getattr(fit, name)).tolist() for name in model.outputs}
    if could_explain(segment, values):
        values["flags"] = float(fit.flags | Flag.POSITION_NOISE)
    return values
