"""The panels that show one segment."""

from collections.abc import Collection, Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from spindown.model.decomposition import decompose_segment
from spindown.model.table import MODELS, STATIONARY, TIDAL
from spindown.report import drawing
from spindown.report.base_map import base_map
from spindown.report.extent import extent_around
from spindown.report.fitted_segment import FittedSegment, decibels
from spindown.report.style import GREY, INK, Style

FREQUENCY_LABEL = "Frequency (cycles/day)"
POWER_LABEL = "Power (dB re 1 m² s⁻² day)"
_LOWER_OF_A_PAIR = ("O1", "M2")
_PERIODOGRAM: Style = {"color": "#A9AEB6", "linewidth": 0.5}
_INERTIAL: Style = {"color": INK, "linewidth": 0.6, "linestyle": ":"}
_FLOOR: Style = {"color": TIDAL.colour, "linestyle": "-.", "linewidth": 0.7, "label": "noise floor"}
_DISC_95 = 1.73  # The radius that holds 95% of a circular normal error, over its rms.
_OUTSIDE_BAND: Style = {"linestyle": (0, (2.5, 1.5)), "linewidth": 0.9}


def heading(segment: FittedSegment) -> str:
    return f"Rank {segment.rank:,}, drifter {drawing.literal(segment.samples.id)}"


def draw_track(axes: Axes, segment: FittedSegment, shape: float) -> None:
    """Draw the track on a map of its own, `shape` times as high as it is wide."""
    lat, lon = segment.samples.lat, segment.samples.lon
    extent = extent_around(lat, lon, (shape, shape))
    base_map(axes, extent, most_ticks=4)
    axes.add_collection(LineCollection(extent.track(lat, lon), colors=INK, linewidths=0.6))
    axes.plot(*extent.place(lat[:1], lon[:1]).T, "o", color=INK, markerfacecolor="white", ms=5)


def draw_latitude(axes: Axes, segment: FittedSegment) -> None:
    axes.plot(segment.days, segment.samples.lat, color=INK, linewidth=0.8)
    drawing.latitude_ticks(axes.yaxis, 5)
    axes.set_ylabel("Latitude")
    _time_axis(axes, segment)


def draw_velocity(axes: Axes, segment: FittedSegment) -> None:
    velocity = segment.samples.velocity
    axes.plot(segment.days, velocity.real, color=INK, linewidth=0.5, label="eastward")
    axes.plot(segment.days, velocity.imag, color="#E69F00", linewidth=0.5, label="northward")
    low, high = axes.get_ylim()
    axes.set(ylabel="Velocity (m/s)", ylim=(low, high + 0.15 * (high - low)))
    _time_axis(axes, segment)
    legend = axes.legend(loc="upper right", ncols=3, borderaxespad=0, handlelength=1.2)
    for line in legend.get_lines():
        line.set_linewidth(1.5)


def draw_amplitude(axes: Axes, segment: FittedSegment) -> None:
    """Draw the speed of the oscillation alone, as the tidal fit separates it from the rest."""
    samples = segment.samples
    parts = decompose_segment(
        samples.velocity, samples.lat, segment.fits[TIDAL.name], samples.source
    )
    speed, margin = np.abs(parts.inertial), _DISC_95 * np.sqrt(parts.error_variance)
    shade: Style = {"color": TIDAL.colour, "alpha": 0.25, "linewidth": 0}
    axes.fill_between(segment.days, np.maximum(speed - margin, 0), speed + margin, **shade)
    axes.plot(segment.days, speed, color=INK, linewidth=0.8)
    axes.set(ylabel="Amplitude (m/s)", ylim=(0, None))
    _time_axis(axes, segment)


def draw_spectra(axes: Axes, segment: FittedSegment, models: Collection[str]) -> None:
    """Draw the periodogram and the fitted spectra, with a legend that gives the estimates."""
    spectra = segment.spectra
    frequency, inside = spectra.frequency, spectra.in_band
    # The dashes reach the band's first frequency, so that the two lines meet.
    outside = np.convolve(~inside, [1, 1, 1])[1:-1] > 0
    axes.plot(frequency, decibels(spectra.periodogram), **_PERIODOGRAM)
    low, high = segment.decibel_range
    for f in segment.inertial_frequencies:
        axes.plot([f, f], [low, high], **_INERTIAL)
    for model in models:
        power, colour = decibels(spectra.expected[model]), MODELS[model].colour
        label = segment.estimate(model)
        width = 1.7 if model == STATIONARY.name else 1.0  # Its edges show where the fits agree.
        axes.plot(
            frequency, np.where(inside, power, np.nan), color=colour, label=label, linewidth=width
        )
        axes.plot(frequency, np.where(outside, power, np.nan), color=colour, **_OUTSIDE_BAND)
    floor = segment.noise_floor if TIDAL.name in models else None
    if floor is not None and np.any(decibels(floor) > low):
        axes.plot(frequency, decibels(floor), **_FLOOR)
    if np.isfinite(segment.true_damping_timescale):
        axes.plot([], [], " ", label=f"truth: {segment.true_damping_timescale:.3g} d")
    headroom = 0.09 * len(axes.get_legend_handles_labels()[1]) * (high - low)
    axes.set(xlim=(frequency[0], frequency[-1]), ylim=(low, high + headroom))
    axes.locator_params(nbins=6, steps=[1, 2, 5, 10])
    axes.legend(
        loc="upper left" if segment.inertial_frequencies[1] < 0 else "upper right",
        handlelength=1.2,
        labelspacing=0.25,
        borderaxespad=0.1,
    )


def mark_tides(axes: Axes, frequencies: Mapping[str, float]) -> None:
    """Mark tides along the bottom of a panel. Each pair lies close, so its names point outwards."""
    if not frequencies:
        return
    place = axes.get_xaxis_transform()
    axes.vlines(list(frequencies.values()), 0, 0.07, TIDAL.colour, lw=0.8, transform=place)
    for name, f in frequencies.items():
        left = (name in _LOWER_OF_A_PAIR) == (f > 0)
        label, align = (f"{name} ", "right") if left else (f" {name}", "left")
        axes.text(f, 0.015, label, ha=align, va="bottom", fontsize=6.5, transform=place)


def spectra_key() -> list[Line2D]:
    """Return the legend entries that explain the lines of `draw_spectra`."""
    return [
        Line2D([], [], label="periodogram", **_PERIODOGRAM),
        Line2D([], [], label="fit, in the band", color=INK),
        Line2D([], [], label="outside the band", color=INK, **_OUTSIDE_BAND),
        Line2D([], [], label="least, mean and greatest f", **_INERTIAL),
    ]


def _time_axis(axes: Axes, segment: FittedSegment) -> None:
    axes.set(xlabel=f"Days since {segment.start_date}", xlim=(0, segment.days[-1]))
    missing = ~np.isfinite(segment.samples.velocity)
    if missing.any():
        # The shading stops short of the legend.
        shade: Style = {"color": GREY, "alpha": 0.2, "linewidth": 0, "label": "missing"}
        axes.fill_between(
            segment.days, 0, 0.86, missing, transform=axes.get_xaxis_transform(), **shade
        )
