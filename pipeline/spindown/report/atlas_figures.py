"""The atlas's maps."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from string import ascii_lowercase

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure

from spindown.model.table import COMPARED
from spindown.report import drawing, layout
from spindown.report.cell_map import CellMap, Layer
from spindown.report.estimates import is_pooled
from spindown.report.formatting import WHY_NOT_POOLED
from spindown.report.models import is_complete
from spindown.report.quantities import (
    MEDIAN_TIMESCALE,
    TRUE_TIMESCALE,
    Quantity,
    fitted_norm,
    quantities,
)
from spindown.report.style import HALO, WARNING, Style
from spindown.tracks.segments import Segment

_DIAGNOSTICS = (
    "inertial_kinetic_energy",
    "tidal_kinetic_energy",
    "outward_frequency_shift",
    "timescale_ratio",
    "modulated_win_fraction",
)


@dataclass(frozen=True)
class Panel:
    """One map. `truth` is marked on its colour bar."""

    title: str
    layer: Layer
    scale: ScalarMappable
    bar_label: str = ""
    truth: float | None = None


class AtlasMaps:
    """Makes the figures of maps, for one season and state of the drogue.

    Parameters
    ----------
    segments
        Those behind the atlas, which are drawn singly where the cells are empty. They may be None.
    tracks
        Segments whose tracks are drawn under the timescales.
    notice
        A line to head each figure.
    """

    def __init__(
        self,
        atlas: xr.Dataset,
        segments: xr.Dataset | None,
        tracks: Sequence[Segment],
        notice: str,
        season: str = "year",
        drogue: str = "all",
    ) -> None:
        self._cells = atlas.sel(drogue=drogue, season=season).transpose(..., "lat", "lon")
        self._quantities = quantities(self._cells)
        self._segments = segments
        self._map = CellMap(self._cells, segments, tracks)
        self._notice = notice
        self._subset = "".join(f", {one}" for one in (season, drogue) if one not in ("year", "all"))
        truth = self._cells[TRUE_TIMESCALE].values
        self._truths = np.unique(truth[np.isfinite(truth)])

    def panel(self, quantity: Quantity | None = None) -> Panel:
        """Return the map of a quantity: by default the pooled timescale, or else a median."""
        quantity = quantity or next(iter(self._quantities.values()))
        title = f"{quantity.title} in {self._map.degrees:g}° cells{self._subset}"
        (panel,) = self._on_one_scale({title: quantity})
        return replace(panel, bar_label=quantity.units)

    def main_figure(self, panel: Panel | None = None) -> Figure:
        """One map. If nothing was pooled, it says why."""
        note = "" if is_pooled(self._cells) else WHY_NOT_POOLED
        return self._figure([panel or self.panel()], 1, note)

    def draw_on(self, axes: Axes, panel: Panel) -> None:
        """Draw one map on axes of the user's own, with its colour bar beside it and a key below."""
        self._map.draw(axes, panel.layer, panel.scale)
        axes.set_title(panel.title, fontsize="medium")
        words: Style = {"fontsize": "x-small", "color": WARNING, "path_effects": HALO, "wrap": True}
        axes.text(0.01, 0.99, self._notice, va="top", transform=axes.transAxes, **words)
        self._colour_bar(axes.inset_axes((1.02, 0, 0.025, 1)), panel, 6)
        if key := self._map.key(panel.layer):
            place: Style = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "borderaxespad": 2.5}
            axes.legend(handles=key, ncols=2, fontsize="x-small", frameon=False, **place)

    def timescale_figure(self) -> Figure:
        """The paper's two models on one scale, and the truth if it is known and varies."""
        shown = {f"{name.capitalize()} model": self._median(name) for name in reversed(COMPARED)}
        if self._truths.size > 1:
            shown["Truth"] = self._quantities[TRUE_TIMESCALE]
        panels = [replace(one, bar_label="days") for one in self._on_one_scale(shown)]
        all_short = self._segments is not None and not is_complete(self._segments).any()
        note = "No segment is complete, so there are no medians." if all_short else ""
        return self._figure(panels, 2 if self._map.extent.shape > 0.55 else 1, note)

    def diagnostics_figure(self) -> Figure:
        """Energy, the paper's two models compared, the amount of data, and the other models."""
        count = "pooled_n_segments" if is_pooled(self._cells) else "n_segments"
        shown = [one for one in self._quantities.values() if one.variable in (*_DIAGNOSTICS, count)]
        panels = [self._on_one_scale({one.label: one})[0] for one in shown]
        others = [
            self._median(name) for name in self._cells["model"].values if name not in COMPARED
        ]
        if others:
            panels += self._on_one_scale({one.label: one for one in others})
        return self._figure(panels, 2)

    def _figure(self, panels: list[Panel], columns: int, note: str = "") -> Figure:
        margins = layout.MAP_MARGINS._replace(right=0.8 if panels[0].bar_label else 0.68)
        height = layout.panel_width(columns, margins) * self._map.extent.shape
        figure, maps = layout.new_figure(
            layout.grid(len(panels), columns, height, margins),
            f"{self._notice}\n{note}".strip(),
            self._map.key(*(panel.layer for panel in panels), small=columns > 1),
            key_columns=3,
        )
        for letter, axes, panel in zip(ascii_lowercase, maps, panels, strict=False):
            self._map.draw(axes, panel.layer, panel.scale, small=columns > 1)
            drawing.title(axes, f"({letter}) {panel.title}" if len(panels) > 1 else panel.title)
            self._colour_bar(layout.add_colour_bar_axes(axes), panel, 8 if height > 2 else 5)
        # The maps share their extent, and labels take much of the time of drawing.
        for k, axes in enumerate(maps):
            axes.tick_params(labelleft=k % columns == 0, labelbottom=k + columns >= len(maps))
        return figure

    def _median(self, model: str) -> Quantity:
        return self._quantities[f"{MEDIAN_TIMESCALE}_{model}"]

    def _on_one_scale(self, titled: dict[str, Quantity]) -> list[Panel]:
        layers = [one.layer(self._cells, self._segments) for one in titled.values()]
        first = next(iter(titled.values()))
        norm = fitted_norm(first.scale, layers, self._map.dots(*layers))
        truths = self._truths if first.variable.endswith(MEDIAN_TIMESCALE) else np.empty(0)
        scale = ScalarMappable(norm, first.scale.colours)
        low, high = scale.get_clim()
        scale.set_clim(truths.min(initial=low), truths.max(initial=high))
        truth = truths[0] if truths.size == 1 else None
        return [
            Panel(title, layer, scale, truth=truth)
            for title, layer in zip(titled, layers, strict=True)
        ]

    def _colour_bar(self, axes: Axes, panel: Panel, most_ticks: int) -> None:
        """Fill `axes` with a colour bar, pointed at each end that some value goes beyond."""
        shown = np.append(panel.layer.cells, self._map.dots(panel.layer))
        low, high = panel.scale.get_clim()
        below, above = bool(np.any(shown < low)), bool(np.any(shown > high))
        extend = ("neither", "min", "max", "both")[below + 2 * above]
        bar = drawing.colour_bar(axes, panel.scale, most_ticks, extend)
        bar.set_label(panel.bar_label)
        if panel.bar_label and panel.truth:
            bar.ax.axhline(panel.truth, color="white", linewidth=1.5)
            bar.set_label("days; the line is the truth")
