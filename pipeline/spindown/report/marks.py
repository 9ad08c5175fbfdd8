"""How the figures mark an estimate that is in doubt."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from spindown.arrays import Booleans, Floats
from spindown.report.style import INK, Style

WIDEST_FIRM_INTERVAL = 5  # Its upper end over its lower: a little over a factor of 2 either way.
HATCH = "//////"
OUTLINED: Style = {"markerfacecolor": "white", "markeredgecolor": INK, "linestyle": ""}


class Mark(NamedTuple):
    """A kind of doubt: its words in a legend, and its marker, or None for hatching."""

    label: str
    marker: str | None

    def legend_entry(self) -> Artist:
        if self.marker is None:
            return Patch(fill=False, hatch=HATCH, linewidth=0.4, label=self.label)
        size: Style = {"markersize": 4.5, "markeredgewidth": 0.6}
        return Line2D([], [], marker=self.marker, label=self.label, **size, **OUTLINED)


Marked = dict[Mark, Booleans]  # Which estimates carry each mark.

LOWER_LIMIT = Mark("at least this long", "^")
UPPER_LIMIT = Mark("at most this long", "v")
UNCERTAIN = Mark(f"uncertain: interval wider than ×{WIDEST_FIRM_INTERVAL}, or none", "s")
NO_OSCILLATION = Mark("no oscillation", "x")
TIDE_AT_F = Mark("f is too near a tide", None)


def answered(values: Floats, doubts: Marked) -> Booleans:
    """Tell which places have a value, or say that they have no oscillation."""
    return np.isfinite(values) | doubts.get(NO_OSCILLATION, False)


def with_marker(values: Floats, doubts: Marked) -> Booleans:
    """Tell which places are drawn as a marker, and not as an estimate."""
    chosen = [on for mark, on in doubts.items() if mark.marker]
    return np.any([np.zeros(values.shape, dtype=bool), *chosen], axis=0)


def legend_entries(uses: Iterable[Marked]) -> list[Artist]:
    """Return an entry for each mark that some estimate carries."""
    used = {mark: None for marked in uses for mark, chosen in marked.items() if chosen.any()}
    return [mark.legend_entry() for mark in used]
