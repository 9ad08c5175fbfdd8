"""What a run has fitted: which entries of the table of models, and to which segments."""

from collections.abc import Iterable, Sequence

import numpy as np
import xarray as xr

from spindown.arrays import Booleans
from spindown.model.table import MODELS, MODULATED, TIDAL, DrifterModel, Part


def in_reading_order(names: Iterable[str]) -> list[DrifterModel]:
    """Return the named models as the page's tables list them: the modulated one first."""
    return sorted((MODELS[name] for name in names), key=lambda model: model is not MODULATED)


def with_part(names: Iterable[str], part: Part) -> list[DrifterModel]:
    """Return those of the named models that have the part."""
    return [MODELS[name] for name in names if part in MODELS[name].parts]


def main_model(names: Iterable[str]) -> DrifterModel:
    """Return the model on which a run's result rests."""
    return TIDAL if TIDAL.name in names else MODULATED


def without_and_with_lines(names: Sequence[str]) -> list[DrifterModel]:
    """Return the fitted model that is most like the tidal one but has no lines, and that one."""
    plain = [MODELS[name] for name in names if set(MODELS[name].parts) < set(TIDAL.parts)]
    return [max(plain, key=lambda model: len(model.parts)), *[TIDAL] * (TIDAL.name in names)]


def is_complete(segments: xr.Dataset) -> Booleans:
    """Tell which segments have their full length. Stores before format 3 have no others."""
    if "complete" not in segments:
        return np.ones(segments.sizes["segment"], dtype=bool)
    return segments["complete"].values.astype(bool)
