"""The atlas's maps."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from string import ascii_lowercase

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.colors import Colormap, LogNorm, Normalize
from matplotlib.figure import Figure

from spindown.arrays import Floats
from spindown.model.table import COMPARED, MODULATED, SHIFT
from spindown.report import atlas_layers as layers
from spindown.report import drawing, layout
from spindown.report.cell_map import CellMap, Layer
from spindown.report.formatting import WHY_NOT_POOLED
from spindown.report.models import main_model, with_part
from spindown.report.timescales import is_pooled
from spindown.tracks.segments import Segment

_TRIM = 0.02  # The share of the values, at each end, that may lie beyond a colour scale.
_TIMESCALE = "Damping timescale (days)"


@dataclass(frozen=True)
class _Panel:
    title: str
    layer: Layer
    colours: Colormap
    norm: Normalize
    bar_label: str = ""


class AtlasMaps:
    """Makes the figures of maps, for one season and state of the drogue.

    Parameters
    ----------
    segments
        Those behind the atlas, which are drawn singly where the cells are empty. The main figure
        can do without them.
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
        self._cells = atlas.sel(drogue=drogue, season=season)
        self._models = [str(name) for name in atlas["model"].values]
        self._segments = segments
        self._map = CellMap(self._cells, segments, tracks)
        self._notice = notice
        self._subset = "".join(f", {one}" for one in (season, drogue) if one not in ("year", "all"))
        truth = self._cells["true_damping_timescale"].values
        self._truths = np.unique(truth[np.isfinite(truth)])

    def main_figure(self) -> Figure:
        """The pooled timescale; or the modulated model's medians, with the reason."""
        where = f"in {self._map.degrees:g}° cells{self._subset}"
        if is_pooled(self._cells):
            layer = layers.pooled(self._cells, self._segments)
            return self._figure(self._on_one_scale({f"Pooled damping timescale {where}": layer}), 1)
        shown = {f"Medians of the modulated model {where}": self._median(MODULATED.name)}
        return self._figure(self._on_one_scale(shown), 1, WHY_NOT_POOLED)

    def timescale_figure(self) -> Figure:
        """The paper's two models on one scale, and the truth if it is known and varies."""
        shown = {f"{name.capitalize()} model": self._median(name) for name in reversed(COMPARED)}
        if self._truths.size > 1 and self._segments is not None:
            shown["Truth"] = layers.truth(self._cells, self._segments)
        return self._figure(self._on_one_scale(shown), 2 if self._map.extent.shape > 0.55 else 1)

    def diagnostics_figure(self) -> Figure:
        """Energy, the amount of data, the paper's two models compared, and the other models."""
        assert self._segments is not None
        data = self._cells, self._segments
        energies = {"Inertial": layers.inertial_energy(*data, main_model(self._models).name)}
        used = self._cells["n_segments"].sel(model=MODULATED.name)
        if is_pooled(self._cells):
            energies["Tidal"] = layers.tidal_energy(*data)
            used = self._cells["pooled_n_segments"]
        panels = [self._energy(kind, layer) for kind, layer in energies.items()]
        panels += [
            self._shift(layers.shift(*data, model.name))
            for model in with_part(self._models, SHIFT)[-1:]
            if "outward_frequency_shift" in self._cells  # Format 1 lacks it.
        ]
        panels += [
            self._count(layers.count(used)),
            self._ratio(layers.ratio(*data)),
            _Panel("Share that modulated wins", layers.wins(*data), _diverging(), Normalize(0, 1)),
        ]
        others = [name for name in self._models if name not in COMPARED]
        medians = {f"Median timescale, {name} (days)": self._median(name) for name in others}
        return self._figure(panels + self._on_one_scale(medians, bar_label=""), 2)

    def _figure(self, panels: list[_Panel], columns: int, note: str = "") -> Figure:
        height = layout.panel_width(columns, layout.MAP_MARGINS) * self._map.extent.shape
        figure, maps = layout.new_figure(
            layout.grid(len(panels), columns, height, layout.MAP_MARGINS),
            f"{self._notice}\n{note}".strip(),
            self._map.key(*(panel.layer for panel in panels), small=columns > 1),
            key_columns=3,
        )
        for letter, axes, panel in zip(ascii_lowercase, maps, panels, strict=False):
            scale = ScalarMappable(panel.norm, panel.colours)
            self._map.draw(axes, panel.layer, scale, small=columns > 1)
            drawing.title(axes, f"({letter}) {panel.title}" if len(panels) > 1 else panel.title)
            bar = _colour_bar(axes, scale, self._map.shown(panel.layer), 8 if height > 2 else 5)
            bar.set_label(panel.bar_label)
            if panel.bar_label and self._truths.size == 1:
                bar.ax.axhline(self._truths[0], color="white", linewidth=1.5)
                bar.set_label("Days; the line is the truth")
        return figure

    def _median(self, model: str) -> Layer:
        return layers.median(self._cells, self._segments, model)

    def _on_one_scale(self, days: dict[str, Layer], bar_label: str = _TIMESCALE) -> list[_Panel]:
        # A weak limit, such as "at least 0.3 days", would stretch the scale.
        estimates = [
            replace(one, cells=np.where(one.marked, np.nan, one.cells)) for one in days.values()
        ]
        low, high = drawing.log_range(self._map.shown(*estimates), _TRIM)
        norm = LogNorm(self._truths.min(initial=low), self._truths.max(initial=high))
        colours = drawing.colour_map("thermal", 0.08, 1)
        return [_Panel(title, layer, colours, norm, bar_label) for title, layer in days.items()]

    def _energy(self, kind: str, layer: Layer) -> _Panel:
        norm = LogNorm(*drawing.log_range(self._map.shown(layer), _TRIM))
        colours = drawing.colour_map("speed", 0.08, 1)
        return _Panel(f"{kind} kinetic energy (cm² s⁻²)", layer, colours, norm)

    def _ratio(self, layer: Layer) -> _Panel:
        limit = np.exp(_half_range(np.log(self._map.shown(layer)), least=np.log(1.6)))
        norm = LogNorm(1 / limit, limit)
        return _Panel("Timescale, modulated / stationary", layer, _diverging(), norm)

    def _count(self, layer: Layer) -> _Panel:
        norm = LogNorm(1, self._map.shown(layer).max(initial=10))
        return _Panel("Segments used", layer, drawing.colour_map("deep", 0.05, 1), norm)

    def _shift(self, layer: Layer) -> _Panel:
        limit = _half_range(self._map.shown(layer), least=0.005)
        colours = drawing.colour_map("balance", 0.1, 0.9)
        return _Panel("Shift above |f| (cycles/day)", layer, colours, Normalize(-limit, limit))


def _diverging() -> Colormap:
    """Red for the stationary model's side and blue for the modulated one's, as elsewhere."""
    return drawing.colour_map("balance", 0.85, 0.15)


def _half_range(values: Floats, least: float) -> float:
    """Return how far a scale that is centred on zero should go."""
    return max(float(np.quantile(np.abs(values), 1 - _TRIM)), least) if values.size else least


def _colour_bar(beside: Axes, scale: ScalarMappable, shown: Floats, most_ticks: int) -> Colorbar:
    """Add a colour bar, pointed at each end that some of the values `shown` go beyond."""
    low, high = scale.get_clim()
    below, above = bool(np.any(shown < low)), bool(np.any(shown > high))
    extend = ("neither", "min", "max", "both")[below + 2 * above]
    return drawing.colour_bar(beside, scale, most_ticks, extend)
