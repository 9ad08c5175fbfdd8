"""The order of the segments, and what to say if there is none."""

import numpy as np

from spindown.errors import SpindownError
from spindown.settings import Settings
from spindown.stages.core.counts import Counts, by_reason, listed
from spindown.stores.columns import Columns
from spindown.tracks.segments import days_needed

_FAULTS_SHOWN = 10


def rank_order(table: Columns, top: int | None) -> np.ndarray:
    """Return the rows of the `top` most variable segments, or all.

    Short segments come after all the complete ones. Ties go by id, then time.
    """
    keys = table["start_sample"], table["id"], -table["variability"], ~table["complete"]
    return np.lexsort(keys)[:top]


def no_segment_error(counts: Counts, settings: Settings) -> SpindownError:
    """Return the error for a source that gave no segment."""
    source, rules = settings.source, settings.segments
    if counts.segments_set_aside:
        lines = [
            f"Every segment of {source} was set aside: {listed(counts.segments_set_aside)}.",
            "See the settings under `select` and `segments`.",
        ]
    else:
        examples = ", ".join(
            f"{days_needed(lat, rules):.0f} days at {lat}°" for lat in (10, 30, 60)
        )
        lines = [
            f"{source} holds no complete segment. One lasts {rules.periods:g} inertial "
            f"periods (the setting segments.periods), which takes a record of {examples}."
        ]
        if counts.longest_run:
            days, lat = counts.longest_run
            lines.append(
                f"The longest record here lasts {days:.1f} days; at its latitude of {lat:.1f}° "
                f"it would take {days_needed(lat, rules):.0f} days."
            )
    if counts.short_runs:
        lines.append(counts.short_runs)
    if counts.drifters_set_aside:
        lines.append(f"Drifters set aside: {listed(by_reason(counts.drifters_set_aside))}.")
    for fault in counts.faults[:_FAULTS_SHOWN]:
        lines.append(f"Could not use {fault['name']}: {fault['detail']}")
    lines += filter(None, [counts.rotation["warning"], counts.rows_warning])
    return SpindownError("\n".join(lines))
