"""The variables of the atlas that a map can show. The figures and the page follow this table."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr
from matplotlib.colors import Colormap, LogNorm, Normalize

from spindown.arrays import Floats
from spindown.atlas.statistics import inertial_kinetic_energy, tidal_kinetic_energy
from spindown.model.flags import Flag
from spindown.model.table import COMPARED, MODULATED, SHIFT, STATIONARY, TIDAL
from spindown.report import drawing, estimates
from spindown.report.cell_map import Layer
from spindown.report.models import in_reading_order, main_model, with_part

POOLED_TIMESCALE = "pooled_damping_timescale"
MEDIAN_TIMESCALE = "damping_timescale"
TRUE_TIMESCALE = "true_damping_timescale"

_TRIM = 0.02  # The share of the values, at each end, that may lie beyond a colour scale.
_FEWEST_FIRM = 3  # With fewer firm estimates, the doubtful ones help to set a scale.
_LEAST_ENERGY = 1e-4  # m² s⁻². Less, or none, is drawn as this on the logarithmic scale.


@dataclass(frozen=True)
class Scale:
    """A stretch of one of cmocean's colour maps, and the way to fit its limits to some values."""

    stretch: tuple[str, float, float]
    norm: Callable[[Floats], Normalize]
    least: float = -np.inf

    @property
    def colours(self) -> Colormap:
        return drawing.colour_map(*self.stretch)


def _logarithmic(values: Floats) -> Normalize:
    return LogNorm(*drawing.log_range(values, _TRIM))


def _linear(values: Floats) -> Normalize:
    low, high = np.quantile(values, [_TRIM, 1 - _TRIM]) if values.size else (0, 1)
    return Normalize(min(low, 0), high if high > min(low, 0) else 1)


def _about_zero(values: Floats, least: float = 0.005) -> Normalize:
    limit = max(np.quantile(np.abs(values), 1 - _TRIM), least) if values.size else least
    return Normalize(-limit, limit)


def _about_one(ratios: Floats) -> Normalize:
    return LogNorm(*np.exp(_about_zero(np.log(ratios), least=np.log(1.6)).inverse([0, 1])))


# Red is the stationary model's side and blue the modulated one's, as in the other figures.
_MODELS = ("balance", 0.85, 0.15)
DAYS = Scale(("thermal", 0.08, 1), _logarithmic)
_ENERGY = Scale(("speed", 0.08, 1), _logarithmic, _LEAST_ENERGY)
_COUNT = Scale(("deep", 0.05, 1), lambda counts: LogNorm(1, counts.max(initial=10)))
_SHIFT = Scale(("balance", 0.1, 0.9), _about_zero)
_RATIO = Scale(_MODELS, _about_one)
_SHARE = Scale(_MODELS, lambda _: Normalize(0, 1))
_PLAIN = Scale(("matter", 0, 1), _linear)


@dataclass(frozen=True)
class Quantity:
    """One variable of the atlas, for one `model` if it has that dimension.

    Attributes
    ----------
    of_segments
        Gives the same quantity for single segments, which stand in for empty cells.
    rests_on
        The models whose fit must be usable for a single segment to be drawn.
    """

    variable: str
    title: str
    units: str
    scale: Scale
    model: str | None = None
    of_segments: Callable[[xr.Dataset], xr.DataArray] | None = None
    rests_on: Sequence[str] = ()

    @property
    def name(self) -> str:
        """The variable's name, with the model's after it as in `segments.csv`."""
        return f"{self.variable}_{self.model}" if self.model else self.variable

    @property
    def label(self) -> str:
        return f"{self.title} ({self.units})" if self.units else self.title

    def layer(self, cells: xr.Dataset, segments: xr.Dataset | None = None) -> Layer:
        """Return what a map shows of the atlas's `cells`, and of the `segments` behind them."""
        found = estimates.of(cells, self.variable, self.model)
        values = np.maximum(found.values, self.scale.least)
        if self.scale is _COUNT:
            values = np.where(values > 0, values, np.nan)
        layer = Layer(values, marks=found.doubts)
        if segments is None or self.of_segments is None:
            return layer
        usable = segments["usable"].sel(model=list(self.rests_on)).all("model")
        dots = np.maximum(self.of_segments(segments).where(usable).values, self.scale.least)
        if self.variable not in (POOLED_TIMESCALE, MEDIAN_TIMESCALE):
            return replace(layer, dots=dots)
        flags = segments["flags"].sel(model=self.rests_on[0]).values
        return replace(layer, dots=dots, dots_at_cap=flags & Flag.DAMPING_AT_FLOOR.value > 0)


def quantities(atlas: xr.Dataset) -> dict[str, Quantity]:
    """Return, by name, those that the atlas holds. The first is its main result."""
    models = [model.name for model in in_reading_order(map(str, atlas["model"].values))]
    main = main_model(models).name
    table = [
        _timescale(POOLED_TIMESCALE, "Pooled damping timescale", None),
        *(_timescale(MEDIAN_TIMESCALE, f"Median timescale, {name}", name) for name in models),
        Quantity(TRUE_TIMESCALE, "True timescale", "days", DAYS, None, _truth, [MODULATED.name]),
        Quantity("pooled_spread", "Spread of ln(timescale)", "", _PLAIN),
        _energy("mean_inertial_kinetic_energy", "Mean inertial"),
        _energy("mean_eddy_kinetic_energy", "Mean eddy"),
        replace(
            _energy("inertial_kinetic_energy", "Median inertial"),
            model=main,
            of_segments=lambda segments: inertial_kinetic_energy(segments.sel(model=main)),
            rests_on=[main],
        ),
        replace(
            _energy("tidal_kinetic_energy", "Median tidal"),
            of_segments=tidal_kinetic_energy,
            rests_on=[TIDAL.name],
        ),
        *(_shift(model.name) for model in with_part(models, SHIFT)[-1:]),
        Quantity("pooled_n_segments", "Segments pooled", "", _COUNT),
        Quantity("n_segments", "Usable segments", "", _COUNT, main),
        _between("timescale_ratio", "Timescale, modulated / stationary", _RATIO, _ratio),
        _between("modulated_win_fraction", "Share that modulated wins", _SHARE, _wins),
    ]
    return {one.name: one for one in table if one.variable in atlas and _is_known(atlas, one)}


def any_quantity(atlas: xr.Dataset, variable: str, model: str | None) -> Quantity:
    """Return the table's entry for a variable, or else one that its attributes describe."""
    attributes = atlas[variable].attrs
    title = attributes.get("long_name", variable)
    units = {"1": "", "day": "days"}.get(units := attributes.get("units", ""), units)
    scale = DAYS if units == "days" else _PLAIN
    title = title[0].upper() + title[1:] + (f", {model}" if model else "")
    plain = Quantity(variable, title, units, scale, model)
    return quantities(atlas).get(plain.name, plain)


def fitted_norm(scale: Scale, layers: Sequence[Layer], others: Floats | None = None) -> Normalize:
    """Fit a scale to the layers' firm estimates, and `others`. Doubtful ones would stretch it."""
    values = np.concatenate([layer.cells[~layer.marked] for layer in layers])
    if np.isfinite(values).sum() < _FEWEST_FIRM:
        values = np.concatenate([layer.cells.ravel() for layer in layers])
    values = values if others is None else np.append(values, others)
    return scale.norm(values[np.isfinite(values)])


def _is_known(atlas: xr.Dataset, quantity: Quantity) -> bool:
    return quantity.variable != TRUE_TIMESCALE or bool(atlas[TRUE_TIMESCALE].notnull().any())


def _timescale(variable: str, title: str, model: str | None) -> Quantity:
    fitted = model or TIDAL.name

    def each(segments: xr.Dataset) -> xr.DataArray:
        return segments["damping_timescale"].sel(model=fitted)

    return Quantity(variable, title, "days", DAYS, model, each, [fitted])


def _energy(variable: str, kind: str) -> Quantity:
    return Quantity(variable, f"{kind} kinetic energy", "m² s⁻²", _ENERGY)


def _shift(model: str) -> Quantity:
    def each(segments: xr.Dataset) -> xr.DataArray:
        shift = segments["frequency_shift"].sel(model=model)
        return shift * np.sign(segments["inertial_frequency"])

    words = "Shift above |f|", "cycles/day"
    return Quantity("outward_frequency_shift", *words, _SHIFT, model, each, [model])


def _between(
    variable: str, title: str, scale: Scale, each: Callable[[xr.Dataset], xr.DataArray]
) -> Quantity:
    return Quantity(variable, title, "", scale, None, each, COMPARED)


def _truth(segments: xr.Dataset) -> xr.DataArray:
    return segments[TRUE_TIMESCALE]


def _ratio(segments: xr.Dataset) -> xr.DataArray:
    days = segments["damping_timescale"]
    return days.sel(model=MODULATED.name) / days.sel(model=STATIONARY.name)


def _wins(segments: xr.Dataset) -> xr.DataArray:
    return segments["log_likelihood_difference"] > 0
