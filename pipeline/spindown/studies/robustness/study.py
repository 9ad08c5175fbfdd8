"""The target `robustness`: its table, by band of latitude and positioning system."""

import logging
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from spindown.arrays import Integers
from spindown.atlas.pooling import pool_all
from spindown.errors import SpindownError
from spindown.files import written_aside
from spindown.progress import progress
from spindown.report.style import house_style, save_as
from spindown.stores.results import Results
from spindown.studies.calibration.cells import Cells
from spindown.studies.robustness import verdict
from spindown.studies.robustness.mirror import OSCILLATION
from spindown.studies.robustness.variants import MIRROR, VARIANTS, Refit, mirror_test
from spindown.tracks.segments import bridged, excerpt
from spindown.tracks.track import Positioning

log = logging.getLogger(__name__)

LATITUDE_EDGES = (0, 20, 35, 50, 68, 90)  # degrees, on either side of the equator
_SAMPLE, _MIRRORED = 150, 400  # So many of a group's segments are refitted, and mirrored.
_FEWEST = 10  # A smaller group has no rows of its own.
_SEED = 2017

Comparison = tuple[xr.Dataset, xr.Dataset]  # Refitted segments, and those that they came from.


def run_robustness(table: Path, figure: Path, dpi: int) -> None:
    """Write the table and the figure of a finished run, and print what they show."""
    run = Results(table.parent)
    rows = robustness(run)
    with house_style():
        save_as(verdict.draw(rows), figure, dpi)
    with written_aside(table) as aside:
        rows.to_csv(aside, index=False, float_format="%.4g")
    log.info("%s\nThe figures are in %s and %s.", verdict.for_a_referee(rows), table, figure.name)


def robustness(run: Results, sample: int = _SAMPLE, mirrored: int = _MIRRORED) -> pd.DataFrame:
    """Return a row for each test in each group of pooled segments, and for all groups together."""
    segments = run.segments
    if "noise_floor" not in segments or not segments["pooled"].any():
        raise SpindownError(
            f"{run.folder} holds no pooled segment with a noise floor, so there is nothing to "
            "test. Run the workflow again, with tidal among fit.models."
        )
    cells, groups = Cells(run.settings, mirrored, _SEED), dict(_groups(segments))
    rows, everything = [], defaultdict(list)
    for name, members in progress(groups.items(), "robustness", len(groups)):
        rng = cells.generator(*name)
        chosen = rng.permutation(members)[: max(sample, mirrored)]
        for test, comparison in _comparisons(run, chosen, sample, cells, rng):
            everything[test].append(comparison)
            if members.size >= _FEWEST and len(groups) > 1:
                rows.append(_row(name, members.size, test, [comparison]))
    pooled = int(segments["pooled"].sum())
    rows += [_row((verdict.ALL, verdict.ALL), pooled, *each) for each in everything.items()]
    return pd.DataFrame(rows).assign(source_is_simulated=run.simulated)


def _groups(segments: xr.Dataset) -> Iterator[tuple[tuple[str, str], Integers]]:
    """Yield the rows of the pooled segments, by band of latitude and positioning system."""
    band = np.digitize(np.abs(segments["lat"].values), LATITUDE_EDGES[1:-1])
    for number, (low, high) in enumerate(pairwise(LATITUDE_EDGES)):
        for system in Positioning:
            inside = (band == number) & (segments["positioning"].values == system)
            if (rows := np.flatnonzero(inside & segments["pooled"].values)).size:
                yield (f"{low}-{high}", system.name.lower()), rows


def _comparisons(
    run: Results, rows: Integers, sample: int, cells: Cells, rng: np.random.Generator
) -> Iterator[tuple[str, Comparison]]:
    """Yield each test that some of these rows allow. The `VARIANTS` take the first `sample`."""
    stored = run.segments.isel(segment=rows)
    ids = stored["id"].values.astype(str).tolist()
    tracks = {track.id: bridged(track) for track in run.tracks(dict.fromkeys(ids))}
    spans = zip(ids, stored["start_sample"].values, stored["n_samples"].values, strict=True)
    pieces = [(excerpt(tracks[id], start, start + size), tracks[id]) for id, start, size in spans]
    tests: dict[str, Iterable[Refit]] = {
        MIRROR: mirror_test(pieces, stored["noise_floor"].values.tolist(), cells, rng),
        **{name: refit(pieces[:sample], cells) for name, refit in VARIANTS.items()},
    }
    for test, refits in tests.items():
        if made := [one for one in refits if not isinstance(one.outcome, str)]:
            refitted = cells.gather((one.piece, one.outcome) for one in made)
            if test == MIRROR:  # The flags that suit the real oscillation chose these segments.
                refitted["pooled"].values[:] = True
            places = np.array([one.place for one in made])[refitted["pooled"].values]
            if places.size:
                yield test, (refitted, stored.isel(segment=np.unique(places)))


def _row(name: tuple[str, str], size: int, test: str, parts: list[Comparison]) -> dict[str, Any]:
    after, before = (pool_all(xr.concat(each, "segment")) for each in zip(*parts, strict=True))
    reference = OSCILLATION.damping_timescale if test == MIRROR else before["damping_timescale"]
    return {
        "latitude": name[0],
        "positioning": name[1],
        "pooled_in_run": size,
        "test": test,
        "segments": before["n_segments"],
        "fits": after["n_segments"],
        "reference_timescale": reference,
        **{f"timescale{end}": after[f"damping_timescale{end}"] for end in ("", "_lower", "_upper")},
        "ratio": after["damping_timescale"] / reference,
    }
