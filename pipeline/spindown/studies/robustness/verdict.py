"""The table of `robustness` in words, and as a figure."""

import textwrap

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from spindown.report.style import GREY, INK, PAGE_WIDTH, WARNING
from spindown.studies.robustness.mirror import OSCILLATION
from spindown.studies.robustness.variants import MIRROR, VARIANTS

ALL = "all"
TOLERANCE = 0.15
_ENOUGH = 80  # With fewer segments, chance alone often exceeds the tolerance.
_WHAT = {
    MIRROR: (
        f"A simulated oscillation of {OSCILLATION.damping_timescale:g} days, added to the side of "
        "each spectrum that has none, is recovered as {ratio:.2f} of the truth"
    ),
    "wider band": "A wider band gives {ratio:.2f} of the timescale",
    "half length": "Segments half as long give {ratio:.2f} of the timescale",
    "twice length": "Segments twice as long give {ratio:.2f} of the timescale",
}
_SYSTEMS = {"argos": ", Argos", "gps": ", GPS"}
_BLANK = {"facecolor": "white", "linewidth": 0, "pad": 1}
_TICKS = (0.5, 0.7, 1, 1.4, 2)


def for_a_referee(rows: pd.DataFrame) -> str:
    """Return a paragraph for each test, with the groups in which it moves the result."""
    label = " (SIMULATED data)" if rows["source_is_simulated"].any() else ""
    paragraphs = []
    for test, what in _WHAT.items():
        own = rows[rows["test"] == test]
        if own.empty:
            paragraphs.append(f"Not tried: {test}, which no segment of the sample allows.")
            continue
        *groups, whole = own.to_dict("records")
        text = f"{what.format(ratio=whole['ratio'])} ({whole['segments']:,} segments)."
        if np.isnan(whole["ratio"]):
            text = f"The {test} gives no ratio, because the pooled fits show no oscillation."
        large = [one for one in groups if one["segments"] >= _ENOUGH]
        if out := [one for one in large if not abs(one["ratio"] - 1) <= TOLERANCE]:
            listed = "; ".join(f"{_name(one)}: {one['ratio']:.2f}" for one in out)
            text += f" It is out by over {TOLERANCE:.0%} at {listed}."
        elif large:
            text += f" Every group of {_ENOUGH} segments or more is within {TOLERANCE:.0%}."
        elif whole["segments"] < _ENOUGH:
            text += " With so few segments, chance alone can move it by a quarter."
        paragraphs.append(text)
    paragraphs.append(
        "The pooled intervals do not include the choice of band or length. State these ratios "
        "beside any absolute timescale."
    )
    items = (
        textwrap.fill(one, 96, initial_indent="- ", subsequent_indent="  ") for one in paragraphs
    )
    return "\n".join([f"\nWhat a referee should be told{label}:", *items])


def draw(rows: pd.DataFrame) -> Figure:
    """Draw each test's ratio, with the 95% interval of its timescale, for each group."""
    rows = rows.assign(group=[_name(one) for one in rows.to_dict("records")])
    groups = list(dict.fromkeys(rows["group"]))
    figure = Figure(figsize=(PAGE_WIDTH, 1.3 + 0.26 * len(groups)))
    panels = figure.subplots(1, 1 + len(VARIANTS), sharex=True, sharey=True)
    for axes, test in zip(panels, (MIRROR, *VARIANTS), strict=True):
        axes.axvspan(1 - TOLERANCE, 1 + TOLERANCE, color=GREY, alpha=0.15, linewidth=0)
        axes.axvline(1, color=GREY, linewidth=0.6)
        own = {one["group"]: one for one in rows[rows["test"] == test].to_dict("records")}
        for place, group in enumerate(groups):
            if group not in own or np.isnan(own[group]["ratio"]):
                text = "no oscillation" if group in own else "not possible"
                axes.text(1, place, text, color=GREY, ha="center", va="center", size=7, bbox=_BLANK)
                continue
            one = own[group]
            colour = INK if abs(one["ratio"] - 1) <= TOLERANCE else WARNING
            ends = np.array([one["timescale_lower"], one["timescale_upper"]])
            axes.plot(np.clip(ends / one["reference_timescale"], 0.1, 10), [place] * 2, c=colour)
            face = colour if one["segments"] >= _ENOUGH else "white"
            axes.plot(np.clip(one["ratio"], 0.41, 2.45), place, "o", c=colour, mfc=face, ms=4.5)
        axes.set(title=test.capitalize(), xscale="log", xlim=(0.4, 2.5))
        axes.set_xlabel("over the truth" if test == MIRROR else "over the run’s own")
        axes.set_xticks(_TICKS, map(str, _TICKS))
        axes.xaxis.set_minor_locator(NullLocator())
    panels[0].set_yticks(range(len(groups)), groups)
    panels[0].set_ylim(len(groups) - 0.5, -0.5)
    label = " of simulated drifters" if rows["source_is_simulated"].any() else ""
    figure.suptitle(f"How far the pooled timescale{label} moves", x=0.01, ha="left")
    figure.supxlabel(
        f"Shading: within {TOLERANCE:.0%}. Bars: the new timescale’s 95% interval. "
        f"Open circles: fewer than {_ENOUGH} segments.",
        size=7.5,
    )
    return figure


def _name(row: dict) -> str:
    if row["latitude"] == ALL:
        return "whole sample"
    return f"{row['latitude'].replace('-', '° to ')}°{_SYSTEMS.get(row['positioning'], '')}"
