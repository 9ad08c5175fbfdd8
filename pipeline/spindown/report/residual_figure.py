"""The mean of I/S̄ against frequency, by latitude: how well the models fit, and where they fail."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from string import ascii_lowercase

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from scipy.special import gammaincinv

from spindown.arrays import Floats, Integers
from spindown.earth.tides import TIDES
from spindown.model.table import DrifterModel
from spindown.report import drawing, formatting, layout, panels
from spindown.report.fitted_segment import FittedSegment
from spindown.report.style import GREY, Style

Band = tuple[int, int]  # Degrees from the equator, on either side.
ByBand = Mapping[Band, Sequence[FittedSegment]]

# f meets the diurnal tides between 26° and 32°, and the semidiurnal ones beyond 70°.
_BANDS: list[Band] = list(pairwise((0, 15, 26, 32, 45, 60, 70, 90)))
_SEGMENTS_IN_A_BAND = 50
_BINS = 60
_FEWEST_IN_A_BIN = 0.25  # as a share of the usual count, which the band's ragged end falls below
_CHANCE: Style = {"color": "#E2E4E8", "linewidth": 0}
_INERTIAL: Style = {"color": "#F0E442", "linewidth": 0}


def sample_by_band(lat: Floats) -> dict[Band, Integers]:
    """Return a bounded number of rows for each band that has any, evenly spread in latitude."""
    order = np.argsort(np.abs(lat), kind="stable")
    inner_edges = [north for _, north in _BANDS[:-1]]
    bands = np.split(order, np.searchsorted(np.abs(lat[order]), inner_edges))
    return {
        band: rows[
            np.unique(np.linspace(0, rows.size - 1, _SEGMENTS_IN_A_BAND).round().astype(int))
        ]
        for band, rows in zip(_BANDS, bands, strict=True)
        if rows.size
    }


def mean_residuals(segments: Sequence[FittedSegment], model: str) -> tuple[Floats, Floats, Floats]:
    """Return bins' middles in cycles/day, the mean of I/S̄ in each, and how many values it has.

    Frequency is positive in the sense of the inertial oscillation, so the hemispheres agree.
    """
    frequency = np.concatenate(
        [one.sense * one.spectra.frequency[one.spectra.in_band] for one in segments]
    )
    ratios = np.concatenate([one.residuals(model) for one in segments])
    counts, edges = np.histogram(frequency, _BINS)
    enough = counts > _FEWEST_IN_A_BIN * np.median(counts)
    sums = np.histogram(frequency, edges, weights=ratios)[0]
    return (edges[:-1] + edges[1:])[enough] / 2, sums[enough] / counts[enough], counts[enough]


def residual_figure(samples: ByBand, models: Sequence[DrifterModel], notice: str) -> Figure:
    """One panel for each band of latitude, with a line for each of the `models`."""
    key = [
        *(Line2D([], [], color=one.colour, label=f"{one.name}: {one.label}") for one in models),
        Patch(label="95% range, if independent", **_CHANCE),
        Patch(label="range of the segments’ mean f", **_INERTIAL),
    ]
    columns = min(len(samples), 2)
    rows = layout.grid(len(samples), columns, 2.4 / columns, layout.Margins(bottom=0.38))
    figure, grid = layout.new_figure(rows, notice, key, key_columns=2)
    for k, (axes, ((south, north), segments)) in enumerate(zip(grid, samples.items(), strict=True)):
        _draw_band(axes, segments, models)
        count = formatting.counted(len(segments), "segment")
        drawing.title(axes, f"({ascii_lowercase[k]}) {south}° to {north}°, {count}")
        axes.set_ylabel("Mean periodogram / fit" if k % columns == 0 else "")
        axes.set_xlabel(panels.FREQUENCY_LABEL if k + columns >= len(samples) else "")
    return figure


def _draw_band(
    axes: Axes, segments: Sequence[FittedSegment], models: Sequence[DrifterModel]
) -> None:
    limits = [0.45, 2.2]
    for k, model in enumerate(models):
        frequency, mean, count = mean_residuals(segments, model.name)
        axes.plot(frequency, mean, color=model.colour, linewidth=0.8 if k else 1.4)
        limits = [min(limits[0], max(mean.min() / 1.1, 0.1)), max(limits[1], 1.2 * mean.max())]
    # The mean of n unit exponentials has the gamma distribution.
    chance = [gammaincinv(count, share) / count for share in (0.025, 0.975)]
    axes.fill_between(frequency, *chance, **_CHANCE)
    inertial = [abs(one.inertial_frequencies[1]) for one in segments]
    axes.axvspan(min(inertial), max(inertial), ymin=0.95, **_INERTIAL)
    axes.axhline(1, color=GREY, linewidth=0.5, zorder=1)
    axes.set(yscale="log", ylim=limits, xlim=(min(frequency[0], 0), frequency[-1]))
    drawing.plain_log_ticks(axes.yaxis, 5)
    axes.locator_params(axis="x", nbins=6, steps=[1, 2, 5, 10])
    panels.mark_tides(axes, {name: f for name, f in TIDES.items() if f < frequency[-1]})
