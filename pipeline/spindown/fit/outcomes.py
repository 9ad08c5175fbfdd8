"""A segment's fits as plain values, which a journal can hold and a table can gather."""

from collections.abc import Iterator, Sequence
from itertools import starmap, zip_longest
from operator import attrgetter
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from spindown.garbage import no_collection
from spindown.model.flags import Flag
from spindown.model.series import Series
from spindown.model.table import AXES, MODELS, OUTPUTS, PARAMETERS, DrifterModel
from spindown.settings.fitting import FitSettings
from spindown.tracks.position_noise import could_explain
from spindown.tracks.segments import Segment

if TYPE_CHECKING:
    from spindown.fit.segment import Fit

Outcome: TypeAlias = dict[str, dict[str, Any]] | str
"""Each model's values, by the model's name and their own; or why the fit failed."""

_OF_TIMESCALE = ("damping_timescale_lower", "damping_timescale_upper", "damping_timescale_cap")
FITTED = (*PARAMETERS, *_OF_TIMESCALE, "log_likelihood", "n_frequencies", "flags")
_fitted = attrgetter(*FITTED)


def outcome_of(segment: Segment, settings: FitSettings, floor: float | None = None) -> Outcome:
    """Fit one segment with each model of `settings`; with this noise `floor`, if one is given."""
    return outcomes_of([segment], settings, floor)[0]


def outcomes_of(
    segments: Sequence[Segment], settings: FitSettings, floor: float | None = None
) -> list[Outcome]:
    """Fit a batch of segments, a step at a time. Each has the outcome that it would have alone."""
    from spindown.fit.segment import fit_in_steps  # Numba is slow to import.

    outcomes: list[Outcome] = [""] * len(segments)

    def steps(place: int, segment: Segment) -> Iterator[None]:
        fits: dict[str, Fit] = {}
        try:
            series = Series.from_samples(segment.velocity, segment.lat, segment.source)
            yield
            yield from fit_in_steps(
                series, settings.models, settings.intervals, settings, floor, fits
            )
        except (ValueError, ArithmeticError, np.linalg.LinAlgError) as error:
            outcomes[place] = str(error) or type(error).__name__
        else:
            outcomes[place] = {name: _values(fits[name], MODELS[name], segment) for name in fits}

    with no_collection():
        for _ in zip_longest(*starmap(steps, enumerate(segments))):
            pass
    return outcomes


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


def _values(fit: "Fit", model: DrifterModel, segment: Segment) -> dict[str, Any]:
    values = dict(zip(FITTED, map(float, _fitted(fit)), strict=True))
    values |= {name: getattr(fit, name) for name in model.outputs}
    if could_explain(segment, values):
        values["flags"] = float(fit.flags | Flag.POSITION_NOISE)
    return values
