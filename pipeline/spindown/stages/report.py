"""Draw a run's figures, and write `report.html`."""

import gc
import multiprocessing
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from spindown.files import written_aside
from spindown.report import formatting, paper_figures
from spindown.report.atlas_figures import AtlasMaps
from spindown.report.comparison_figure import comparison_figure
from spindown.report.fitted_segment import FittedSegment, fitted_segments
from spindown.report.latitude_figure import profile_figure
from spindown.report.models import without_and_with_lines
from spindown.report.page import render_page
from spindown.report.page_data import viewer_data
from spindown.report.residual_figure import ByBand, residual_figure, sample_by_band
from spindown.report.style import house_style, save
from spindown.settings.reporting import PlotSettings
from spindown.stages.comparison import PAPER_TOP
from spindown.stores.results import Results
from spindown.stores.zarr_store import open_store

NamedFigures = Iterator[tuple[str, Figure]]


def write_report(atlas: Path, page: Path, settings: dict[str, Any], threads: int = 1) -> None:
    """Write the figures and the page. `settings` are those that the page lists, with `plots`.

    With two `threads` or more, a second process draws the figures of the estimates while this
    one draws those of the samples.
    """
    gc.freeze()  # Drawing makes much garbage; each collection would walk every imported module.
    plots = PlotSettings(**settings["plots"])
    run = Results(page.parent)
    folder = run.folder / "figures"

    def save_all(figures: NamedFigures) -> None:
        for name, figure in figures:
            save(figure, folder / name, plots.dpi)
            gc.collect()  # A figure is full of cycles, which would keep earlier ones in memory.

    with (
        house_style(),
        _also_run(lambda: save_all(_of_estimates(run, _read_atlas(atlas))), fork=threads > 1),
    ):
        top, by_band = _read_segments(run, max(PAPER_TOP, plots.table_rows))
        save_all(_of_samples(run.segments, top, by_band))
        listed = top[: plots.table_rows]
        viewer = viewer_data(listed)
    text = render_page(run, open_store(atlas), listed, viewer, folder, settings)
    with written_aside(page) as aside:
        aside.write_text(text, encoding="utf-8")


@contextmanager
def _also_run(work: Callable[[], None], fork: bool) -> Iterator[None]:
    """Have `work` done by the end of the block: meanwhile in a forked process, or else after it.

    A fork need not import anything again. It is safe on Linux, and before Zarr starts its threads.
    """
    if not (fork and sys.platform == "linux"):
        yield
        work()
        return
    process = multiprocessing.get_context("fork").Process(target=work)
    process.start()
    try:
        yield
    finally:
        process.join()
    if process.exitcode:
        work()  # Again, so that its error is raised here.


def _read_atlas(path: Path) -> xr.Dataset:
    atlas = open_store(path)
    return atlas[[name for name in atlas.data_vars if not str(name).endswith("n_flagged")]].load()


def _read_segments(run: Results, count: int) -> tuple[list[FittedSegment], ByBand]:
    """Return the top `count` segments, and a sample of each band, in one pass over the tracks."""
    segments = run.segments
    top, bands = (
        range(min(count, segments.sizes["segment"])),
        sample_by_band(segments["lat"].values),
    )
    rows = sorted(set(top).union(*bands.values()))
    read = dict(zip(rows, fitted_segments(segments, rows, run.samples(rows)), strict=True))
    by_band = {band: [read[row] for row in sample] for band, sample in bands.items()}
    return [read[row] for row in top], by_band


def _of_estimates(run: Results, atlas: xr.Dataset) -> NamedFigures:
    segments = run.segments
    notice = formatting.notice(segments)
    total = segments.sizes["segment"]
    # Tracks help to read a sparse map, but only if every segment has its own.
    maps = AtlasMaps(
        atlas, segments, run.samples(range(total)) if total <= PAPER_TOP else [], notice
    )
    yield "atlas_map", maps.main_figure()
    yield "atlas_timescale", maps.timescale_figure()
    yield "atlas_diagnostics", maps.diagnostics_figure()
    yield "latitude_profile", profile_figure(atlas, segments, notice)
    yield "figure3_comparison", comparison_figure(segments, min(total, PAPER_TOP), notice)


def _of_samples(
    segments: xr.Dataset, top: Sequence[FittedSegment], by_band: ByBand
) -> NamedFigures:
    notice = formatting.notice(segments)
    top = [segment for segment in top if segment.rank <= PAPER_TOP]
    total = segments.sizes["segment"]
    models = without_and_with_lines(segments["model"].values.tolist())
    yield "residual_spectra", residual_figure(by_band, models, notice)
    yield "figure1_segments", paper_figures.segments_figure(top, total, notice)
    yield "figure2_spectra", paper_figures.spectra_figure(top, notice)
    yield "qq_plot", paper_figures.qq_figure(top, total, notice)
