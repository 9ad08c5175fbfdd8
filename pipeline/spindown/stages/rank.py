"""Rank all segments by the variability of their inertial frequency."""

import logging
from pathlib import Path

import numpy as np

from spindown.errors import SpindownError
from spindown.settings import Settings
from spindown.stages.counts import Counts, listed
from spindown.stores.columns import read_stacked, take, write_columns
from spindown.stores.layout import Layout
from spindown.tracks.segments import days_needed

log = logging.getLogger(__name__)


def rank_segments(
    tables: list[Path], receipts: list[Path], ranking: Path, top: int | None, run: Settings
) -> None:
    """Write the `top` segments, or all, in rank order. Ties go by id and then by time."""
    table = read_stacked(tables)
    if not table:
        raise SpindownError(_why_no_segment(Counts(Layout(run.results).catalog, receipts), run))
    order = np.lexsort((table["start_sample"], table["id"], -table["variability"]))[:top]
    write_columns(ranking, {"rank": np.arange(1, order.size + 1)} | take(table, order))
    log.info("Ranked %d segments.", table["id"].size)


def _why_no_segment(counts: Counts, run: Settings) -> str:
    if counts.segments_set_aside:
        lines = [
            f"Every segment of {run.source} was set aside: {listed(counts.segments_set_aside)}.",
            "See the settings under `select` and `segments`.",
        ]
    else:
        examples = ", ".join(
            f"{days_needed(lat, run.segments):.0f} days at {lat}°" for lat in (10, 30, 60)
        )
        lines = [
            f"{run.source} holds no complete segment. One lasts {run.segments.periods:g} inertial "
            f"periods (the setting segments.periods), which takes a record of {examples}."
        ]
        if counts.longest_run:
            days, lat = counts.longest_run
            lines.append(
                f"The longest record here lasts {days:.1f} days; at its latitude of {lat:.1f}° "
                f"it would take {days_needed(lat, run.segments):.0f} days."
            )
    if counts.drifters_set_aside:
        lines.append(f"Drifters set aside: {listed(counts.reasons)}.")
    lines += [f"Could not use {one['name']}: {one['detail']}" for one in counts.faults[:10]]
    return "\n".join(lines)
