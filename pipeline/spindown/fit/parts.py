"""From the parts that `model/table.py` lists for a model to the likelihood that has them."""

from spindown.fit import tidal
from spindown.fit.energy import timescale_weights
from spindown.fit.floor import noise_floor
from spindown.fit.lazy import lazy
from spindown.fit.models import ModelLikelihood, UnshiftedLikelihood
from spindown.fit.shifted import ShiftedLikelihood
from spindown.fit.tables import SegmentTables
from spindown.model.noise import reference_frequency
from spindown.model.table import (
    MODULATED,
    NOISE_FLOOR,
    SHIFTED,
    SOURCE_EFFECTS,
    STATIONARY,
    TIDAL,
    DrifterModel,
    Part,
)
from spindown.model.tides import Line, lines_of, lines_of_model
from spindown.units import STEP_DAYS

_STATIONARY, _MODULATED, _SHIFTED, _TIDAL = (
    set(model.parts) for model in (STATIONARY, MODULATED, SHIFTED, TIDAL)
)


class Likelihoods:
    """Each model's likelihood for one segment, searched when it is first needed.

    A `floor` in m² s⁻² day takes the place of the measured one.
    """

    def __init__(self, tables: SegmentTables, floor: float | None = None) -> None:
        self.tables, self._given_floor = tables, floor
        self._floors: dict[SegmentTables, float] = {}
        self._own_lines: dict[tuple[Part, ...], list[Line]] = {}

    def of(self, model: DrifterModel) -> ModelLikelihood:
        """Return a model's likelihood, or raise ValueError if its parts cannot be computed."""
        parts = set(model.parts)
        if parts == _STATIONARY:
            return self.stationary
        if parts == _MODULATED:
            return self.modulated
        if not _SHIFTED <= parts <= _TIDAL:
            raise ValueError(
                f"the fit cannot compute the model {model.name}: its parts must be those of "
                "stationary or of modulated, or all those of shifted and any others of tidal"
            )
        if parts == _SHIFTED:
            return self.shifted
        tables = self._tables_of(model)
        floor = self.floor_of(model) if NOISE_FLOOR in parts else 0.0
        if tables is self.tables and not floor and not self._lines:
            return self.shifted
        likelihood = self._with_columns(model, tables, floor)
        if floor and tables.source.splined and self._given_floor is None:
            variances = tables.unit * likelihood.oscillation_variances
            weights = timescale_weights(likelihood.profile, tables.series)
            return self._with_columns(model, tables, noise_floor(tables, weights * variances))
        return likelihood

    def lines_of(self, model: DrifterModel) -> list[Line]:
        if model.parts not in self._own_lines:
            series, band = self.tables.series, self.tables.settings.band
            self._own_lines[model.parts] = lines_of_model(model, series, band)
        return self._own_lines[model.parts]

    def floor_of(self, model: DrifterModel) -> float:
        """Return the floor that a model's search sets out with, as `noise_floor` gives it."""
        tables = self._tables_of(model)
        if self._given_floor is not None:
            gain = float(tables.source.response(reference_frequency(tables.series)))
            return self._given_floor / STEP_DAYS / gain
        if tables not in self._floors:
            self._floors[tables] = noise_floor(tables)
        return self._floors[tables]

    @lazy
    def stationary(self) -> UnshiftedLikelihood:
        return UnshiftedLikelihood(self.tables, None)

    @lazy
    def modulated(self) -> UnshiftedLikelihood:
        return UnshiftedLikelihood(self.tables, self.stationary)

    @lazy
    def shifted(self) -> ShiftedLikelihood:
        """With no line in the band it may serve as `tidal` too, which needs the whole profile."""
        return ShiftedLikelihood(self.tables, self.modulated, [], whole_profile=not self._lines)

    @lazy
    def _lines(self) -> list[Line]:
        return lines_of(self.tables.series.range, self.tables.settings.band)

    @lazy
    def _corrected(self) -> SegmentTables:
        return self.tables.corrected_for_source()

    def _tables_of(self, model: DrifterModel) -> SegmentTables:
        return self._corrected if SOURCE_EFFECTS in model.parts else self.tables

    def _with_columns(
        self, model: DrifterModel, tables: SegmentTables, floor: float
    ) -> ShiftedLikelihood:
        columns = tidal.columns_of(tables, self.lines_of(model), floor)
        return ShiftedLikelihood(tables, self.modulated, columns, whole_profile=True)
