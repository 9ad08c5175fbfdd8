"""From drifters to estimates, and from estimates to an atlas."""

import json
import logging
import sys
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import xarray as xr
from threadpoolctl import threadpool_limits

from spindown.api.arguments import (
    Stored,
    checked_settings,
    has_tidal_model,
    opened_segments,
    refuse_repeats,
    require,
    require_settings,
)
from spindown.api.bars import progress_bar
from spindown.api.fleet import Drifters, Fleet, read_fleet
from spindown.archive.selection import NOT_IN_SOURCE, NOT_SELECTED, choose
from spindown.atlas import pooling, statistics
from spindown.atlas.places import everywhere
from spindown.errors import SpindownError
from spindown.fit.outcomes import Outcome, tabulate
from spindown.readers.catalog import Catalog, Entry, SetAside
from spindown.settings import Settings
from spindown.settings.fitting import FitSettings
from spindown.settings.selection import SelectSettings
from spindown.stages.core.counts import Counts, Tally, by_reason, days_used, describe_source, listed
from spindown.stages.core.cutting import cut_track, grid_or_tally
from spindown.stages.core.datasets import atlas_dataset, segments_dataset
from spindown.stages.core.fitting import fit_in_batches, segments_in_rows
from spindown.stages.core.ranking import no_segment_error, rank_order
from spindown.stores.columns import Columns, from_rows, take
from spindown.stores.zarr_store import STAMP
from spindown.tracks.track import GriddedTrack, Track

if TYPE_CHECKING:
    from distributed import Client

log = logging.getLogger(__name__)

_BEARING_ON_ESTIMATES = ("read", "select", "grid", "segments", "top", "fit", "unusable", "unpooled")


def fit_drifters(drifters: Drifters, **settings: Any) -> xr.Dataset:
    """Grid drifters, cut them into segments, and fit each with every model.

    The fits run on the active `distributed.Client` if there is one, and otherwise on a thread
    for each core, or on as many as dask's setting `num_workers` allows.

    Parameters
    ----------
    drifters
        What `read_drifters` returns, or anything that it takes.
    **settings
        `read`, `select`, `grid`, `segments`, `top`, `fit`, `unusable` and `unpooled`, as in
        `config.yaml`: for instance ``segments={"periods": 120}``.

    Returns
    -------
    xarray.Dataset
        What `segments.zarr` would hold: a row for each segment, the most variable first, with
        timescales in days. The attribute `set_aside` says in a line what was left out, and
        `summary` holds the counts of `summary.json`, as JSON.

    Raises
    ------
    SpindownError
        If a setting is wrong, nothing can be read, or no drifter gives a segment.

    Examples
    --------
    >>> import spindown
    >>> segments = spindown.fit_drifters(spindown.simulate_drifters(1), top=1)
    >>> segments.id.item(), segments.damping_timescale.dims
    ('900001', ('segment', 'model'))
    >>> segments.set_aside
    'Segments: ... not in the top.'
    """
    run = checked_settings(settings, "fit_drifters", _BEARING_ON_ESTIMATES)
    fleet = read_fleet(drifters, run.read)
    given = {name: getattr(run, name) for name in _BEARING_ON_ESTIMATES}
    run = Settings(**given | fleet.settings, source=fleet.source)
    catalog = _catalog(fleet, run.select)
    source = describe_source(catalog, fleet.source)
    chosen = {entry.id for entry in catalog.entries}
    with one_blas_thread():
        table, tracks, tallies = _cut([one for one in fleet.tracks if one.id in chosen], run)
        counts = Counts(source, tallies)
        if not table:
            raise no_segment_error(counts, run)
        table = take(table, rank_order(table, run.top))
        fits = _fit(table, tracks, run.fit)
    segments, failures = segments_dataset(table, fits, run, source)
    summary = counts.summary(Counter(segments["id"].values), failures, days_used(segments))
    summary["settings_warning"] = run.fit.warning
    for warning in filter(None, [counts.rotation["warning"], counts.rows_warning, run.fit.warning]):
        log.warning("WARNING: %s", warning)
    return (
        xr.decode_cf(segments, decode_timedelta=False)
        .load()
        .assign_attrs(
            STAMP, set_aside=_set_aside(summary), summary=json.dumps(summary, ensure_ascii=False)
        )
    )


def build_atlas(segments: Stored, **settings: Any) -> xr.Dataset:
    """Gather estimates by place, season and drogue.

    Parameters
    ----------
    segments
        What `fit_drifters` returns, or any of its rows and models in any order; or the path of a
        finished run's results folder, `segments.zarr` or `segments.nc`.
    **settings
        `atlas`, as in `config.yaml`: for instance ``atlas={"cell_degrees": 5}``.

    Returns
    -------
    xarray.Dataset
        What `atlas.zarr` would hold, with timescales in days.

    Raises
    ------
    SpindownError
        If the segments lack a part that is needed, or hold the same segment twice.

    Examples
    --------
    >>> import spindown
    >>> segments = spindown.fit_drifters(spindown.simulate_drifters(1), top=2)
    >>> atlas = spindown.build_atlas(segments, atlas={"cell_degrees": 30})
    >>> atlas.pooled_damping_timescale.sel(season="year", drogue="all").shape
    (6, 12)
    """
    run = checked_settings(settings, "build_atlas", ["atlas"])
    segments = opened_segments(segments, statistics.NEEDS)
    require_settings(segments)
    if has_tidal_model(segments):
        require(segments, (*pooling.NEEDS, "positioning", "tidal_variance", "tidal_line_variance"))
    refuse_repeats(segments, everywhere(segments.sizes["segment"]), "Keep one of each")
    with one_blas_thread():
        atlas = atlas_dataset(segments, run.atlas)
    # Zarr's format 3 has no type for text of a fixed width.
    labels = [name for name, one in atlas.coords.items() if one.dtype.kind == "U"]
    atlas = atlas.assign_coords({name: atlas[name].astype(object).variable for name in labels})
    return atlas.assign_attrs(STAMP)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Compute as the workflow's jobs do, and then give the user's setting back."""
    import scipy.linalg  # noqa: F401 (SciPy has its own BLAS, which must be loaded to be limited.)

    with threadpool_limits(1, user_api="blas"):
        yield


def _catalog(fleet: Fleet, select: SelectSettings) -> Catalog:
    """List the drifters that `select` keeps. They are in memory, so they have no path."""
    ids = {track.id for track in fleet.tracks}
    chosen = choose(ids, select)
    absent = sorted(set(select.ids or ()) - ids)
    set_aside = [SetAside(id, NOT_SELECTED) for id in ids - chosen]
    set_aside += [SetAside(id, NOT_IN_SOURCE) for id in absent]
    if not chosen:
        reasons = listed(by_reason(map(asdict, set_aside)))
        raise SpindownError(f"No drifter of {fleet.source} is left ({reasons}). Check select.")
    if absent:
        log.warning("Ids that are not in the source: %s", ", ".join(absent))
    return Catalog([Entry(id, version="", path="") for id in chosen], set_aside, fleet.faults)


def _cut(
    tracks: list[Track], run: Settings
) -> tuple[Columns, dict[str, GriddedTrack], list[Tally]]:
    """Return the table of segments, the gridded tracks by id, and each drifter's counts."""
    rows, gridded, tallies = [], {}, []
    with progress_bar("Gridding", len(tracks), "drifters") as bar:
        for track in tracks:
            result = grid_or_tally(track, run.grid)
            if isinstance(result, GriddedTrack):
                gridded[track.id] = result
                more, result = cut_track(result, run.segments, run.select)
                rows += more
            tallies.append(result)
            bar.update()
    return from_rows(rows), gridded, tallies


def _fit(table: Columns, tracks: Mapping[str, GriddedTrack], settings: FitSettings) -> Columns:
    import dask.system

    rows = range(table["id"].size)
    segments = segments_in_rows(table, rows, lambda ids: (tracks[id] for id in ids))
    threads = dask.config.get("num_workers", None) or dask.system.CPU_COUNT
    outcomes: dict[int, Outcome] = {}
    with progress_bar("Fitting", len(rows), "segments") as bar:
        for batch in fit_in_batches(segments, settings, threads, _active_client()):
            outcomes |= batch
            bar.update(len(batch))
    return tabulate([outcomes[row] for row in rows], settings)


def _active_client() -> "Client | None":
    if distributed := sys.modules.get("distributed"):  # Slow to import, and a client's owner has.
        with suppress(ValueError):
            if (client := distributed.Client.current()).status == "running":
                return client
    return None


def _set_aside(summary: Mapping[str, Any]) -> str:
    counts = {
        "Files": by_reason(summary["faults"]),
        "Drifters": summary["drifters"]["set_aside"],
        "Segments": summary["segments"]["set_aside"],
        "Rows": summary["rows_dropped"],
    }
    lines = [f"{kind}: {listed(one)}." for kind, one in counts.items() if one] or ["Nothing."]
    too_short = "too short" in counts["Drifters"]
    return " ".join(lines + [summary["short_runs"]] * bool(too_short and summary["short_runs"]))
