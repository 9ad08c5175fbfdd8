"""A segment's fits as plain values, which a journal can hold and a table can gather."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from spindown.model.table import PARAMETERS
from spindown.settings.fitting import FitSettings
from spindown.tracks.segments import Segment

Outcome: TypeAlias = dict[str, dict[str, Any]] | str
"""Each model's values, by the model's name and their own; or why the fit failed."""

_OF_TIMESCALE = ("damping_timescale_lower", "damping_timescale_upper", "damping_timescale_cap")
FITTED = (*PARAMETERS, *_OF_TIMESCALE, "log_likelihood", "n_frequencies", "flags")


def outcome_of(segment: Segment, settings: FitSettings) -> Outcome:
    """Fit one segment with each model of `settings`."""
    from spindown.fit.segment import fit_segment  # Numba is slow to import.

    try:
        fits = fit_segment(
            segment.velocity,
            segment.lat,
            settings=settings,
            source_step_hours=segment.source_step_hours,
        )
    except (ValueError, ArithmeticError, np.linalg.LinAlgError) as error:
        return str(error) or type(error).__name__
    return {model: {name: float(getattr(fits[model], name)) for name in FITTED} for model in fits}


def tabulate(outcomes: Sequence[Outcome], settings: FitSettings) -> dict[str, np.ndarray]:
    """Return each value by segment and model, and the cause of each segment's `failure`."""
    failed = dict.fromkeys(settings.models, dict.fromkeys(FITTED, np.nan))
    fits = [failed if isinstance(one, str) else one for one in outcomes]
    return {
        name: np.array([[fit[model][name] for model in settings.models] for fit in fits])
        for name in FITTED
    } | {"failure": np.array([one if isinstance(one, str) else "" for one in outcomes])}
