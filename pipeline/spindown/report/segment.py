"""A figure of any one segment of a finished run."""

from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from spindown.errors import SpindownError
from spindown.model.table import MODULATED
from spindown.report import drawing, formatting, panels
from spindown.report.fitted_segment import FittedSegment, fitted_segments
from spindown.report.style import house_style, save_as
from spindown.settings.reporting import PlotSettings
from spindown.stores.results import Results

_SUFFIXES = (".png", ".pdf", ".svg")


def plot_segment(
    results: Path,
    output: Path | None,
    *,
    rank: int | None = None,
    drifter: str | None = None,
    number: int = 1,
) -> Path:
    """Draw a segment's track, velocity and spectra, and return the file that was written.

    The segment is the one of that `rank`, or else the `number`-th of a `drifter` in order of
    time; with neither it is rank 1. `output` is a PNG, PDF or SVG file, and by default
    `segment-RANK.png` among the run's figures.
    """
    if output is not None and output.suffix.lower() not in _SUFFIXES:
        raise SpindownError(f"Cannot write {output}: its name must end in {', '.join(_SUFFIXES)}.")
    if rank is not None and drifter is not None:
        raise SpindownError("Choose a segment by its rank or by its drifter, not by both.")
    run = Results(results)
    if drifter is None:
        row = _row_of_rank(run.segments, 1 if rank is None else rank, results)
    else:
        row = _row_of_drifter(run.segments, drifter, number, results)
    (segment,) = fitted_segments(run, [row])
    output = output or results / "figures" / f"segment-{segment.rank}.png"
    with house_style():
        save_as(segment_figure(segment), output, PlotSettings().dpi)
    return output


def segment_figure(segment: FittedSegment) -> Figure:
    notice = formatting.simulation_notice(np.array([segment.true_damping_timescale]))
    figure = drawing.new_figure(5.2, notice)
    axes = figure.subplot_mosaic(
        [["track", "velocity"], ["spectra", "spectra"]], height_ratios=[2, 3], width_ratios=[2, 3]
    )
    panels.draw_track(axes["track"], segment, shape=0.68)
    drawing.title(axes["track"], panels.heading(segment))
    panels.draw_velocity(axes["velocity"], segment)
    panels.draw_spectra(axes["spectra"], segment, segment.fits)
    axes["spectra"].set(xlabel=panels.FREQUENCY_LABEL, ylabel=panels.POWER_LABEL)
    flags = ", ".join(segment.flags(MODULATED.name)).replace("_", " ") or "none"
    drawing.title(
        axes["spectra"], f"Spectra and damping timescales (modulated fit's flags: {flags})"
    )
    figure.legend(handles=panels.spectra_key(), loc="outside lower center", ncols=4)
    return figure


def _row_of_rank(segments: xr.Dataset, rank: int, results: Path) -> int:
    ranks = segments["rank"].values
    if rank not in ranks:
        raise SpindownError(
            f"{results} has no segment of rank {rank}: its ranks run from {ranks.min()} to "
            f"{ranks.max()}."
        )
    return int(np.argmax(ranks == rank))


def _row_of_drifter(segments: xr.Dataset, drifter: str, number: int, results: Path) -> int:
    rows = np.flatnonzero(segments["id"].values == drifter)
    if not rows.size:
        raise SpindownError(
            f"{results} has no fitted segment of drifter {drifter}. segments.csv lists the ids."
        )
    if not 1 <= number <= rows.size:
        raise SpindownError(
            f"Drifter {drifter} has {formatting.counted(rows.size, 'fitted segment')} in "
            f"{results}, so there is no number {number}."
        )
    return int(rows[np.argsort(segments["start_time"].values[rows])[number - 1]])
