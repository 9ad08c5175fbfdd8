"""Draw a run's figures, and write `report.html`."""

import gc
from collections.abc import Iterator, Sequence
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
from spindown.report.page import render_page
from spindown.report.style import house_style, save
from spindown.settings.reporting import PlotSettings
from spindown.stages.comparison import PAPER_TOP
from spindown.stores.results import Results
from spindown.stores.zarr_store import open_store


def write_report(atlas: Path, page: Path, settings: dict[str, Any]) -> None:
    """Write the figures and the page. `settings` are those that the page lists, with `plots`."""
    gc.freeze()  # Drawing makes much garbage; each collection would walk every imported module.
    plots = PlotSettings(**settings["plots"])
    run, gathered = Results(page.parent), open_store(atlas)
    shown = [name for name in gathered.data_vars if not str(name).endswith("n_flagged")]
    gathered = gathered[shown].load()
    wanted = max(PAPER_TOP, plots.table_rows)
    top = fitted_segments(run, range(min(wanted, run.segments.sizes["segment"])))
    folder = run.folder / "figures"
    with house_style():
        for name, figure in _figures(run.segments, gathered, top):
            save(figure, folder / name, plots.dpi)
            gc.collect()  # A figure is full of cycles, which would keep earlier ones in memory.
    text = render_page(run, gathered, top[: plots.table_rows], folder, settings)
    with written_aside(page) as aside:
        aside.write_text(text, encoding="utf-8")


def _figures(
    segments: xr.Dataset, atlas: xr.Dataset, top: Sequence[FittedSegment]
) -> Iterator[tuple[str, Figure]]:
    notice = formatting.simulation_notice(segments["true_damping_timescale"].values)
    top = [segment for segment in top if segment.rank <= PAPER_TOP]
    total = segments.sizes["segment"]
    # Tracks help to read a sparse map, but only if every segment has its own.
    tracks = [one.samples for one in top] if len(top) == total else []
    maps = AtlasMaps(atlas, segments, tracks, notice)
    yield "atlas_timescale", maps.timescale_figure()
    yield "atlas_diagnostics", maps.diagnostics_figure()
    yield "latitude_profile", profile_figure(atlas, segments, notice)
    yield "figure1_segments", paper_figures.segments_figure(top, total, notice)
    yield "figure2_spectra", paper_figures.spectra_figure(top, notice)
    yield "figure3_comparison", comparison_figure(segments, len(top), notice)
    yield "qq_plot", paper_figures.qq_figure(top, total, notice)
