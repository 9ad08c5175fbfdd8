"""The pooled timescale of any groups of segments, and the factors that covariates put on it."""

import logging
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from spindown.api.arguments import (
    Stored,
    checked_settings,
    opened,
    opened_segments,
    refuse_repeats,
)
from spindown.api.estimates import one_blas_thread
from spindown.api.labels import Covariate, cell_centres, values_of
from spindown.arrays import Floats
from spindown.atlas import pooling, regression
from spindown.atlas.places import Places, everywhere
from spindown.atlas.regression import TermFlag
from spindown.errors import SpindownError
from spindown.settings.reporting import AtlasSettings
from spindown.stores.variables import described

log = logging.getLogger(__name__)

_MOST_TERMS = 100
_N_MISSING = described("number of segments left out because a covariate is missing")


def pool(segments: Stored, by: Covariate | None = None, **settings: Any) -> xr.Dataset:
    """Pool the damping timescale of segments, all together or in groups, as the atlas does.

    Parameters
    ----------
    segments
        What `fit_drifters` returns, or any of its rows in any order; or the path of a finished
        run's results folder, `segments.zarr` or `segments.nc`.
    by
        Each segment's group: an array along `segment`, a variable's name, or one of "season",
        "drogue", "positioning", "year" and "cell". A segment with a missing label is in no group,
        and the attribute `n_ungrouped` counts those.
    **settings
        `atlas`, as in `config.yaml`, which defines the seasons, drogue classes and cells. With
        ``by="cell"`` a cell with too few segments or drifters is NaN, as in the atlas.

    Returns
    -------
    xarray.Dataset
        `damping_timescale` in days, with its 95% interval `_lower` and `_upper`; `spread`,
        `n_segments`, `n_drifters`, `n_independent` and `flags`. With `by` they lie along `group`.

    Raises
    ------
    SpindownError
        If the `tidal` model was not fitted, `by` does not match the segments, or a group holds
        the same segment twice.

    Examples
    --------
    >>> import spindown
    >>> segments = spindown.fit_drifters(spindown.simulate_drifters(2), top=6)
    >>> pooled = spindown.pool(segments)
    >>> bool(pooled.damping_timescale_lower < 3 < pooled.damping_timescale_upper)
    True
    >>> spindown.pool(segments, by=segments["rank"] <= 2).n_segments.values.tolist()
    [4, 2]
    """
    question = _Question(segments, by, checked_settings(settings, "pool", ["atlas"]).atlas)
    refuse_repeats(
        question.segments, question.groups, "Give each copy a group of its own with `by`"
    )
    atlas = question.atlas
    least = (atlas.min_segments, atlas.min_drifters) if question.by_cell else (1, 1)
    with one_blas_thread():
        found = pooling.pool(question.segments, question.groups, *least)
    return question.answer(found, pooling.POOLED, "Pooled damping timescales")


def regress(
    segments: Stored,
    on: Mapping[str, Covariate] | Sequence[str] | str,
    by: Covariate | None = None,
    **settings: Any,
) -> xr.Dataset:
    """Estimate the factors by which covariates multiply the damping timescale.

    The intervals allow for shared weather. They leave out the systematic error that all segments
    share, since it cancels in a ratio. A covariate that changes that error, as the positioning
    system may, can pass for an effect.

    Parameters
    ----------
    segments, by, **settings
        As for `pool`. Each group has its own factors.
    on
        The covariates by name, each given as `by` is. Numbers, and true or false, give one term
        with that name. Labels give the term ``name=level`` for each level but the first. Names
        alone stand for themselves: ``on="season"`` is ``on={"season": "season"}``.

    Returns
    -------
    xarray.Dataset
        Along `term`: `ratio`, the factor for one unit of a number or for a level over the
        `reference` level; its 95% interval `ratio_lower` and `ratio_upper`; and `flags`. Also
        `spread`, the counts that `pool` gives, and `n_missing`, the segments that lack a covariate.

    Raises
    ------
    SpindownError
        As for `pool`, though a segment may come twice if a term tells the two apart. Also if a
        term is constant or follows from the others; with `by` it is NaN in such a group instead.

    Examples
    --------
    >>> import spindown
    >>> segments = spindown.fit_drifters(spindown.simulate_drifters(2), top=6)
    >>> factors = spindown.regress(segments, on={"poleward": abs(segments.lat) / 10})
    >>> factors.term.item(), bool(factors.ratio_lower < 1 < factors.ratio_upper)
    ('poleward', True)
    """
    question = _Question(segments, by, checked_settings(settings, "regress", ["atlas"]).atlas)
    covariates = {name: question.values(one, f"on[{name!r}]") for name, one in _named(on).items()}
    pooled = question.groups.where(question.segments["pooled"].values)
    known = np.all([_is_known(one) for one in covariates.values()], axis=0)
    groups = pooled.where(known)
    if not groups.row.size:
        raise SpindownError(
            f"There is nothing to regress: {pooled.row.size:,} segments can be pooled"
            f"{'' if by is None else ' and are in a group'}, and none of them has all of "
            f"{', '.join(covariates)}."
        )
    design, terms, references = _design(covariates, groups)
    advice = "Tell the copies apart by a term, or give each a group of its own with `by`"
    refuse_repeats(question.segments, groups, advice, design)
    with one_blas_thread():
        found = regression.regress(question.segments, groups, design)
    _speak_of_confounding(found, terms, grouped=by is not None)

    found["n_missing"] = pooled.where(~known).count()
    attributes = regression.BY_TERM | regression.BY_CELL | {"n_missing": _N_MISSING}
    return question.answer(found, attributes, "Factors on the damping timescale").assign_coords(
        term=("term", np.array(terms, dtype=object), described("covariate, or level of one")),
        reference=("term", np.array(references, dtype=object), described("level compared with")),
    )


class _Question:
    """A user's segments, checked and divided into groups."""

    def __init__(self, segments: Stored, by: Covariate | None, atlas: AtlasSettings) -> None:
        self._given, self.atlas = opened(segments, "segments"), atlas
        self.segments = opened_segments(self._given, pooling.NEEDS)
        self.by_cell = isinstance(by, str) and by == "cell" and by not in self.segments
        self.groups = everywhere(self.segments.sizes["segment"])
        if by is not None:
            codes, levels = _levels(self.values(by, "`by`"))
            if not levels.size:
                raise SpindownError("No segment is in a group: `by` is missing for all of them.")
            row = np.flatnonzero(codes >= 0)
            coords = {"group": levels} | (cell_centres(levels) if self.by_cell else {})
            self.groups = Places(row, codes[row], {"group": levels.size}, coords)

    def values(self, covariate: Covariate, what: str) -> pd.Series:
        return values_of(covariate, what, self._given, self.segments, self.atlas)

    def answer(
        self, found: Mapping[str, NDArray[Any]], attributes: Mapping[str, Any], title: str
    ) -> xr.Dataset:
        """Return the variables of `attributes`, which `found` has by group and perhaps by term."""
        dims = ("group", "term")
        answer = xr.Dataset(
            {
                name: (dims[: found[name].ndim], found[name], one)
                for name, one in attributes.items()
            },
            self.groups.coords,
        )
        simulated = np.isfinite(self.segments.get("true_damping_timescale", np.nan)).any()
        answer.attrs["title"] = f"{title}, from {'simulated ' * int(simulated)}drifters"
        if not self.groups.sizes:
            return answer.squeeze("group")
        pooled = self.segments["pooled"].values
        return answer.assign_attrs(n_ungrouped=int(pooled.sum() - pooled[self.groups.row].sum()))


def _named(on: Any) -> dict[str, Covariate]:
    on = [on] if isinstance(on, str) else on
    if isinstance(on, list | tuple) and all(isinstance(name, str) for name in on):
        on = {name: name for name in on}
    if not isinstance(on, Mapping) or not on:
        raise SpindownError('`on` must name one covariate or more, as in on={"season": "season"}.')
    return {str(name): covariate for name, covariate in on.items()}


def _levels(labels: pd.Series) -> tuple[NDArray[np.intp], NDArray[Any]]:
    """Return each label's number, or -1 if it is missing, and the levels that occur, in order."""
    try:
        codes, levels = pd.factorize(labels, sort=True)
    except TypeError as error:
        raise SpindownError(f"These labels cannot be put in order: {error}.") from None
    return codes, np.asarray(levels)


def _is_number(values: pd.Series) -> bool:
    return values.dtype.kind in "biuf"


def _is_known(values: pd.Series) -> NDArray[np.bool_]:
    if _is_number(values):
        return np.isfinite(values.to_numpy(float, na_value=np.nan))
    return values.notna().to_numpy()


def _design(
    covariates: Mapping[str, pd.Series], groups: Places
) -> tuple[Floats, list[str], list[str]]:
    """Return the terms with the shape (segment, term), their names, and their reference levels."""
    columns, terms, references = [], [], []
    for name, values in covariates.items():
        if values.dtype.kind in "mMc":
            raise SpindownError(
                f"on[{name!r}] holds {values.dtype}, whose unit is unclear. Give real numbers, "
                "such as `segments.start_time.dt.year`, or labels."
            )
        if _is_number(values):
            columns.append(values.to_numpy(float, na_value=np.nan))
            terms.append(name)
            references.append("")
            continue
        codes = np.full(values.size, -1)
        codes[groups.row], levels = _levels(values.iloc[groups.row])
        if not 1 < levels.size <= _MOST_TERMS:
            raise SpindownError(
                f"on[{name!r}] has {levels.size:,} level{'s' * (levels.size > 1)} among "
                f"the segments that can be pooled, starting with {levels[0]!r}. A label needs 2 to "
                f"{_MOST_TERMS}, or it cannot be told apart from the mean."
            )
        columns += [codes == k for k in range(1, levels.size)]
        terms += [f"{name}={level}" for level in levels[1:]]
        references += [str(levels[0])] * (levels.size - 1)
    return np.column_stack(columns).astype(float), terms, references


def _speak_of_confounding(found: Mapping[str, Any], terms: list[str], grouped: bool) -> None:
    confounded = found["flags"] & TermFlag.CONFOUNDED > 0
    if not confounded.any():
        return
    aliased = confounded & np.isnan(found["ratio"])
    if aliased.any() and not grouped:
        raise SpindownError(
            f"These terms cannot be told apart: {', '.join(np.compress(aliased[0], terms))}. Each "
            "is constant over the segments that can be pooled, or follows from the others. "
            "Leave one out."
        )
    where = f" in {confounded.any(axis=1).sum():,} of {len(confounded):,} groups" * grouped
    log.warning(
        "WARNING: these terms can hardly or not at all be told apart%s, and are flagged "
        "`confounded`: %s.",
        where,
        ", ".join(np.compress(confounded.any(axis=0), terms)),
    )
