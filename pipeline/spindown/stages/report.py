"""Draw a run's figures, and write `report.html`."""

import gc
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from spindown.arrays import Integers
from spindown.files import written_aside
from spindown.report import formatting, paper_figures
from spindown.report.atlas_figures import AtlasMaps
from spindown.report.comparison_figure import COMPARED_VARIABLES, comparison_figure
from spindown.report.contrasts import contrasts
from spindown.report.drawing import empty_figure
from spindown.report.estimates import is_pooled
from spindown.report.fitted_segment import FittedSegment, fitted_segments
from spindown.report.latitude_figure import profile_figure
from spindown.report.models import is_complete, without_and_with_lines
from spindown.report.page import render_page
from spindown.report.page.curves import drawn_examples, drawn_top
from spindown.report.page.listing import choose
from spindown.report.page.live_map import map_data
from spindown.report.page.tables import Row
from spindown.report.residual_figure import ByBand, residual_figure, sample_by_band
from spindown.report.style import house_style, save
from spindown.settings.reporting import AtlasSettings, PlotSettings
from spindown.stages.comparison import PAPER_TOP
from spindown.stages.second_process import Tasks, shared_tasks
from spindown.stores.layout import shard_of
from spindown.stores.results import Results
from spindown.stores.zarr_store import open_store

NamedFigures = Iterator[tuple[str, Figure]]

_BATCH = 80  # segments
# Any other variable of the segments is read when it is needed, and kept only if all of it was.
_READ_WHOLE = ("damping_timescale", "flags", "usable", "lat", "lon", "true_damping_timescale")
_ALL_SHORT = "This figure of the paper needs complete segments, and all of this run’s are short."


def write_report(atlas: Path, page: Path, settings: dict[str, Any], threads: int = 1) -> None:
    """Write the figures and the page. `settings` are those that the page lists, with `plots`.

    With two `threads` or more, a second process draws the figures of the estimates while this one
    reads the samples and draws theirs. The two then share the spectra of the map's cells.
    """
    gc.freeze()  # Drawing makes much garbage; each collection would walk every imported module.
    plots, gathering = PlotSettings(**settings["plots"]), AtlasSettings(**settings["atlas"])
    run = _Run(page.parent, atlas)
    with shared_tasks(fork=threads > 1) as tasks:
        # Arguments are sent some time later, so the other process gets an object of its own.
        own = _Run(run.folder, atlas) if threads > 1 else run
        tasks.add(_show_estimates, own, gathering, plots.dpi)
        listing = choose(run.segments, 180 / run.atlas.sizes["lat"], gathering, plots.table_rows)
        drawn = _show_samples(run, listing.examples, plots, tasks)
        (cells, ratios), *batches = tasks.results()
    drawn = sorted(chain(drawn, *batches), key=lambda one: one["rank"])
    text = render_page(run, run.atlas, cells, listing, drawn, ratios, settings)
    with written_aside(page) as aside:
        aside.write_text(text, encoding="utf-8")


class _Run(Results):
    """A run and its atlas. Large variables of which few values are needed stay on the disk."""

    def __init__(self, folder: Path, atlas: Path) -> None:
        super().__init__(folder)
        self._atlas = atlas

    @cached_property
    def segments(self) -> xr.Dataset:
        segments = open_store(self._layout.segments)
        for name in segments.keys() & _READ_WHOLE:
            segments.variables[name].load()
        return segments

    @cached_property
    def atlas(self) -> xr.Dataset:
        return open_store(self._atlas)


def _show_estimates(
    run: _Run, settings: AtlasSettings, dpi: int
) -> tuple[dict[str, Any], list[Row]]:
    """Save the figures that need no samples, and return the page's map and its ratios."""
    atlas = run.atlas
    for name in atlas:
        if not str(name).endswith("n_flagged"):
            atlas.variables[name].load()
    _save(_of_estimates(run, atlas), run.folder, dpi)
    ratios = contrasts(run.segments, settings) if is_pooled(atlas) else []
    return map_data(atlas, run.segments), ratios


def _show_samples(
    run: _Run, examples: Integers, plots: PlotSettings, tasks: Tasks
) -> list[dict[str, Any]]:
    """Save the figures of samples, and describe the top segments. The examples go to `tasks`."""
    segments = run.segments
    listed = range(min(plots.table_rows, segments.sizes["segment"]))
    paper = np.flatnonzero(is_complete(segments) & (segments["rank"].values <= PAPER_TOP))
    bands = sample_by_band(segments["lat"].values)
    top = {*listed, *paper.tolist()}
    kept = top.union(*(rows.tolist() for rows in bands.values()))
    of_cells = set(examples.tolist())
    read: dict[int, FittedSegment] = {}
    for of_shard in _read_segments(run, sorted(kept | of_cells)):
        read |= {row: one for row, one in of_shard.items() if row in kept}
        # Copies, which do not change while they are being sent.
        some = [replace(one) for row, one in of_shard.items() if row in of_cells]
        for first in range(0, len(some), _BATCH):
            tasks.add(drawn_examples, some[first : first + _BATCH], len(of_cells))
    judged = [one.name for one in without_and_with_lines(segments["model"].values.tolist())]
    by_band = {
        band: [read[row] if row in top else read[row].only(judged) for row in rows]
        for band, rows in bands.items()
    }
    _save(
        _of_samples(segments, [read[row] for row in paper.tolist()], by_band), run.folder, plots.dpi
    )
    return drawn_top([read[row] for row in listed])


def _save(figures: NamedFigures, folder: Path, dpi: int) -> None:
    with house_style(small_font=True):
        for name, figure in figures:
            save(figure, folder / "figures" / name, dpi)
            gc.collect()  # A figure is full of cycles, which would keep earlier ones in memory.


def _read_segments(run: Results, rows: Sequence[int]) -> Iterator[dict[int, FittedSegment]]:
    """Yield the segments of some rows, a shard at a time."""
    part = Results(run.folder)
    part.segments = table = run.segments.isel(segment=rows).load()
    shards = np.array([shard_of(id, table.attrs["shards"]) for id in table["id"].values.tolist()])
    for shard in np.unique(shards):
        places = np.flatnonzero(shards == shard).tolist()
        found = fitted_segments(table, places, part.samples(places))
        yield {rows[place]: one for place, one in zip(places, found, strict=True)}


def _of_estimates(run: Results, atlas: xr.Dataset) -> NamedFigures:
    segments = run.segments
    notice = formatting.notice(segments)
    total = segments.sizes["segment"]
    # Tracks help to read a sparse map, but only if every segment has its own.
    maps = AtlasMaps(
        atlas, segments, run.samples(range(total)) if total <= PAPER_TOP else [], notice
    )
    # This one takes the most memory, so it is drawn before the other process has read much.
    yield "atlas_diagnostics", maps.diagnostics_figure()
    yield "atlas_map", maps.main_figure()
    yield "atlas_timescale", maps.timescale_figure()
    yield "latitude_profile", profile_figure(atlas, segments, notice)
    complete = segments[list(COMPARED_VARIABLES)].isel(segment=is_complete(segments))
    if complete.sizes["segment"]:
        top = min(complete.sizes["segment"], PAPER_TOP)
        yield "figure3_comparison", comparison_figure(complete, top, notice)
    else:
        yield "figure3_comparison", empty_figure(_ALL_SHORT, notice)


def _of_samples(
    segments: xr.Dataset, top: Sequence[FittedSegment], by_band: ByBand
) -> NamedFigures:
    notice = formatting.notice(segments)
    total = int(is_complete(segments).sum())
    models = without_and_with_lines(segments["model"].values.tolist())
    yield "residual_spectra", residual_figure(by_band, models, notice)
    figures = {
        "figure1_segments": lambda: paper_figures.segments_figure(top, total, notice),
        "figure2_spectra": lambda: paper_figures.spectra_figure(top, notice),
        "qq_plot": lambda: paper_figures.qq_figure(top, total, notice),
    }
    for name, draw in figures.items():
        yield name, draw() if top else empty_figure(_ALL_SHORT, notice)
