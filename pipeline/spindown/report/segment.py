"""A figure of any one segment of a finished run."""

from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from spindown.errors import SpindownError
from spindown.model.table import TIDAL
from spindown.report import drawing, formatting, layout, panels
from spindown.report.fitted_segment import FittedSegment, fitted_segments
from spindown.report.models import main_model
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
    """Draw a segment's track, velocity, amplitude and spectra, and return the file written.

    The segment is the one of that `rank`, or else the `number`-th of a `drifter` in order of
    time; with neither it is rank 1. `output` is a PNG, PDF or SVG file, and by default
    `segment-RANK.png` among the run's figures.
    """
    if output is not None and output.suffix.lower() not in _SUFFIXES:
        raise SpindownError(f"Cannot write {output}: its name must end in {', '.join(_SUFFIXES)}.")
    run = Results(results)
    row = find_row(run.segments, rank, drifter, number, str(results))
    (segment,) = fitted_segments(run.segments, [row], run.samples([row]))
    output = output or results / "figures" / f"segment-{segment.rank}.png"
    with house_style():
        save_as(single_segment_figure(segment), output, PlotSettings().dpi)
    return output


def single_segment_figure(segment: FittedSegment) -> Figure:
    """The track, the velocity, the oscillation's amplitude, and every model's spectrum."""
    notice = formatting.notice_of(np.array([segment.true_damping_timescale]), segment.settings)
    margins = layout.Margins(left=0.62)
    over_time = [layout.Row(1.5, (0.4, 0.6), margins)]
    if TIDAL.name in segment.fits:
        over_time.append(layout.Row(1.1, (0.4, 0.6), margins))
    rows = [*over_time, layout.Row(2.6, margins=margins)]
    figure, (track, velocity, *more, spectra) = layout.new_figure(
        rows, notice, panels.spectra_key()
    )
    if more:
        panels.draw_latitude(more[0], segment)
        panels.draw_amplitude(more[1], segment)
        drawing.title(more[1], "The inertial oscillation alone, with its 95% range")
    panels.draw_track(track, segment, shape=0.7)
    drawing.title(track, panels.heading(segment))
    panels.draw_velocity(velocity, segment)
    panels.draw_spectra(spectra, segment, segment.fits)
    panels.mark_tides(spectra, segment.tides)
    spectra.set(xlabel=panels.FREQUENCY_LABEL, ylabel=panels.POWER_LABEL)
    main = main_model(segment.fits).name
    flags = ", ".join(segment.flags(main)).replace("_", " ") or "none"
    drawing.title(spectra, f"Spectra and damping timescales ({main} fit's flags: {flags})")
    return figure


def find_row(
    segments: xr.Dataset, rank: int | None, drifter: str | None, number: int, where: str
) -> int:
    """Return the row of a `rank`, or else of a `drifter`'s `number`-th segment in order of time.

    With neither it is rank 1. `where` names the segments in an error.
    """
    if drifter is None:
        return _row_of_rank(segments, 1 if rank is None else rank, where)
    if rank is not None:
        raise SpindownError("Choose a segment by its rank or by its drifter, not by both.")
    return _row_of_drifter(segments, drifter, number, where)


def _row_of_rank(segments: xr.Dataset, rank: int, where: str) -> int:
    ranks = segments["rank"].values
    if rank not in ranks:
        raise SpindownError(
            f"{where} has no segment of rank {rank}: its ranks run from {ranks.min()} to "
            f"{ranks.max()}."
        )
    return int(np.argmax(ranks == rank))


def _row_of_drifter(segments: xr.Dataset, drifter: str, number: int, where: str) -> int:
    rows = np.flatnonzero(segments["id"].values == drifter)
    if not rows.size:
        raise SpindownError(f"{where} has no fitted segment of drifter {drifter}.")
    if not 1 <= number <= rows.size:
        raise SpindownError(
            f"Drifter {drifter} has {formatting.counted(rows.size, 'fitted segment')} in "
            f"{where}, so there is no number {number}."
        )
    return int(rows[np.argsort(segments["start_time"].values[rows])[number - 1]])
