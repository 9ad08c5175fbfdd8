"""The atlas's maps, for the whole year and all states of the drogue."""

from collections.abc import Sequence
from dataclasses import dataclass
from string import ascii_lowercase
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.colors import Colormap, LogNorm, Normalize
from matplotlib.figure import Figure

from spindown.arrays import Floats
from spindown.atlas.statistics import Estimates
from spindown.model.table import COMPARED, MODULATED, SHIFT, STATIONARY
from spindown.report import drawing
from spindown.report.cell_map import CellMap, Layer
from spindown.report.models import with_part
from spindown.tracks.segments import Segment

_CM2_PER_M2 = 1e4
_TRIM = 0.02  # The share of the values, at each end, that may lie beyond a colour scale.


@dataclass(frozen=True)
class _Panel:
    title: str
    layer: Layer
    colours: Colormap
    norm: Normalize


class AtlasMaps:
    """Makes the two figures of maps. `tracks` are drawn under the timescales."""

    def __init__(
        self, atlas: xr.Dataset, segments: xr.Dataset, tracks: Sequence[Segment], notice: str
    ) -> None:
        self._cells = atlas.sel(drogue="all", season="year")
        self._models = list(atlas["model"].values)
        self._estimates = Estimates.of(segments)
        self._map = CellMap(self._cells, segments, tracks)
        self._notice = notice

    def timescale_figure(self) -> Figure:
        """The two models' timescales on one scale, and the truth if it is known and varies."""
        models = (MODULATED.name, STATIONARY.name)
        layers = {f"{model.capitalize()} model": self._timescale(model) for model in models}
        truth = np.unique(self._estimates.truth[np.isfinite(self._estimates.truth)])
        if truth.size > 1:
            filled = np.isfinite(self._timescale(MODULATED.name).cells)
            cells = np.where(filled, self._cells["true_damping_timescale"].values, np.nan)
            layers["Truth"] = Layer(cells, self._estimates.truth)
        shown = self._map.shown(*layers.values())
        low, high = drawing.log_range(shown, _TRIM)
        norm = LogNorm(truth.min(initial=low), truth.max(initial=high))
        scale = ScalarMappable(norm, drawing.colour_map("thermal"))

        height = len(layers) * (6.0 * self._map.extent.shape + 0.45) + 0.3
        figure = drawing.new_figure(height, self._notice)
        column = figure.subplots(len(layers))
        for k, (name, layer) in enumerate(layers.items()):
            self._map.draw(column[k], layer, scale)
            drawing.title(column[k], f"({ascii_lowercase[k]}) {name}")
        bar = _colourbar(scale, shown, list(column), aspect=18 + 8 * len(layers), shrink=0.8)
        bar.set_label("Damping timescale (days)")
        if truth.size == 1:
            _mark_truth(bar, truth[0])
        self._add_key(figure, *layers.values())
        return figure

    def diagnostics_figure(self) -> Figure:
        """Energy, the two models compared, the amount of data, the shift and any other model."""
        panels = [self._energy(), self._ratio(), self._wins(), self._count()]
        panels += [self._shift(model.name) for model in with_part(self._models, SHIFT)[:1]]
        panels += [self._other_timescale(name) for name in self._models if name not in COMPARED]
        rows = (len(panels) + 1) // 2
        figure = drawing.new_figure(
            rows * (2.7 * self._map.extent.shape + 0.45) + 0.3, self._notice
        )
        grid = [figure.add_subplot(rows, 2, k + 1) for k in range(len(panels))]
        for k, (axes, panel) in enumerate(zip(grid, panels, strict=True)):
            scale = ScalarMappable(panel.norm, panel.colours)
            self._map.draw(axes, panel.layer, scale, small=True)
            drawing.title(axes, f"({ascii_lowercase[k]}) {panel.title}")
            axes.tick_params(labelleft=k % 2 == 0, labelbottom=k >= len(panels) - 2)
            bar = axes.inset_axes((1.025, 0, 0.03, 1))
            _colourbar(scale, self._map.shown(panel.layer), [axes], most_ticks=5, cax=bar)
        self._add_key(figure, *(panel.layer for panel in panels))
        return figure

    def _add_key(self, figure: Figure, *layers: Layer) -> None:
        if key := self._map.key(*layers):
            figure.legend(handles=key, loc="outside lower center", ncols=4, handlelength=1.2)

    def _of_model(self, model: str, name: str, values: Floats) -> tuple[Floats, Floats]:
        """Return the cells of the variable `name`, and the segments' `values` where usable."""
        k = self._models.index(model)
        return self._cells[name].values[k], np.where(self._estimates.usable[k], values[k], np.nan)

    def _compared(self, name: str, values: Floats) -> Layer:
        return Layer(self._cells[name].values, np.where(self._estimates.compared, values, np.nan))

    def _timescale(self, model: str) -> Layer:
        k = self._models.index(model)
        return Layer(
            *self._of_model(model, "damping_timescale", self._estimates.timescale),
            cells_at_cap=self._cells["is_lower_limit"].values[k] > 0,
            dots_at_cap=self._estimates.at_cap[k],
        )

    def _logarithmic(self, title: str, layer: Layer, colours: Colormap) -> _Panel:
        limits = drawing.log_range(self._map.shown(layer), _TRIM)
        return _Panel(title, layer, colours, LogNorm(*limits))

    def _energy(self) -> _Panel:
        cells, dots = self._of_model(
            MODULATED.name, "inertial_kinetic_energy", self._estimates.energy
        )
        layer = Layer(_CM2_PER_M2 * cells, _CM2_PER_M2 * dots)
        colours = drawing.colour_map("speed", 0.08, 1)
        return self._logarithmic("Inertial kinetic energy (cm² s⁻²)", layer, colours)

    def _ratio(self) -> _Panel:
        layer = self._compared("timescale_ratio", self._estimates.ratio)
        limit = np.exp(_half_range(np.log(self._map.shown(layer)), least=np.log(1.6)))
        norm = LogNorm(1 / limit, limit)
        return _Panel("Timescale, modulated / stationary", layer, _diverging(), norm)

    def _wins(self) -> _Panel:
        layer = self._compared(
            "modulated_win_fraction", self._estimates.modulated_wins.astype(float)
        )
        return _Panel("Share that the modulated model wins", layer, _diverging(), Normalize(0, 1))

    def _count(self) -> _Panel:
        count = self._cells["n_segments"].sel(model=MODULATED.name).values
        no_dots = np.full(self._estimates.truth.size, np.nan)
        layer = Layer(np.where(count > 0, count, np.nan), no_dots)
        colours = drawing.colour_map("deep", 0.05, 1)
        return _Panel("Usable segments", layer, colours, LogNorm(1, max(count.max(), 10)))

    def _shift(self, model: str) -> _Panel:
        layer = Layer(*self._of_model(model, "frequency_shift", self._estimates.shift))
        limit = _half_range(self._map.shown(layer), least=0.005)
        colours = drawing.colour_map("balance", 0.1, 0.9)
        return _Panel("Frequency shift (cycles/day)", layer, colours, Normalize(-limit, limit))

    def _other_timescale(self, model: str) -> _Panel:
        layer, colours = self._timescale(model), drawing.colour_map("thermal")
        return self._logarithmic(f"Timescale, {model} model (days)", layer, colours)


def _diverging() -> Colormap:
    """Red for the stationary model's side and blue for the modulated one's, as elsewhere."""
    return drawing.colour_map("balance", 0.85, 0.15)


def _half_range(values: Floats, least: float) -> float:
    """Return how far a scale that is centred on zero should go."""
    return max(float(np.quantile(np.abs(values), 1 - _TRIM)), least) if values.size else least


def _colourbar(
    scale: ScalarMappable, shown: Floats, beside: list[Axes], most_ticks: int = 8, **place: Any
) -> Colorbar:
    """Add a colour bar, pointed at each end that some of the values `shown` go beyond."""
    low, high = scale.get_clim()
    below, above = bool(np.any(shown < low)), bool(np.any(shown > high))
    extend = ("neither", "min", "max", "both")[below + 2 * above]
    bar = beside[0].figure.colorbar(scale, ax=beside, extend=extend, pad=0.02, **place)
    if isinstance(scale.norm, LogNorm):
        drawing.plain_log_ticks(bar.ax.yaxis, most_ticks)
    return bar


def _mark_truth(bar: Colorbar, days: float) -> None:
    """Give the true timescale a line and a label, in place of any tick that would touch it."""
    bar.ax.axhline(days, color="white", linewidth=1.5)
    ticks = [tick for tick in bar.ax.get_yticks() if abs(np.log(tick / days)) > 0.16]
    bar.ax.set_yticks([*ticks, days], [*(f"{tick:g}" for tick in ticks), f"{days:.3g}, true"])
