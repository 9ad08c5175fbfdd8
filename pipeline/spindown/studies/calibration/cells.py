"""Cells of simulated segments, fitted and pooled as a run's would be."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from spindown.arrays import Complexes, Floats
from spindown.atlas.pooling import CellFlag, pool_all
from spindown.digest import digest
from spindown.fit.outcomes import Outcome, outcome_of, tabulate
from spindown.model.table import COMPARED, MODULATED, SHIFT_SPREAD, TIDAL
from spindown.settings import Settings
from spindown.settings.fitting import FitSettings
from spindown.simulation.drifter import Ocean
from spindown.simulation.series import TIDAL_SPEEDS, draw_tides, draw_velocity
from spindown.stores.columns import from_rows
from spindown.stores.segments import segment_dataset
from spindown.tracks.segments import Segment, cut_segments, excerpt
from spindown.tracks.table import describe
from spindown.tracks.track import GriddedTrack

OCEAN = Ocean(inertial_speed=0.1, background_speed=0.2)

YEARS_APART = 1e8  # s: between the starts of drifters that share no weather.

_MODELS = (*COMPARED, TIDAL.name)

Piece = tuple[Segment, GriddedTrack]


def with_tides_and_shift(ocean: Ocean, rng: np.random.Generator) -> Ocean:
    return replace(ocean, tidal_speeds=TIDAL_SPEEDS, frequency_shift=rng.normal(0, SHIFT_SPREAD))


def velocity_along(latitude: Floats, ocean: Ocean, rng: np.random.Generator) -> Complexes:
    """Return a draw of the velocity along a given track, in m/s."""
    sense = -1 if latitude.mean() > 0 else 1
    tides = draw_tides(ocean.tidal_speeds, sense, latitude.size, rng)
    return draw_velocity(ocean.parameters(), latitude, rng) + tides


def as_track(id: object, latitude: Floats, velocity: Complexes) -> GriddedTrack:
    return GriddedTrack(str(id), 0.0, latitude, np.zeros(latitude.size), velocity)


def independent_segments(
    tracks: Sequence[Floats], ocean: Ocean, tides: bool, count: int, rng: np.random.Generator
) -> Iterator[Piece]:
    """Yield segments along each of these tracks in turn, each from a drifter of its own."""
    for number in range(count):
        latitude = tracks[number % len(tracks)]
        own = with_tides_and_shift(ocean, rng) if tides else ocean
        track = as_track(number, latitude, velocity_along(latitude, own, rng))
        track = replace(track, start=number * YEARS_APART)
        yield excerpt(track, 0, latitude.size), track


@dataclass(frozen=True)
class Cells:
    """Fits and pools cells of `repeats` segments, with the settings of a run."""

    run: Settings
    repeats: int
    seed: int

    def generator(self, *cell: Any) -> np.random.Generator:
        """Return a cell's own random numbers, whatever other cells there are."""
        return np.random.default_rng([self.seed, int(digest(cell), 16)])

    def cut(self, track: GriddedTrack) -> list[Piece]:
        return [(segment, track) for segment in cut_segments(track, self.run.segments)[0]]

    def fit(self, pieces: Iterable[Piece], intervals: bool = False) -> xr.Dataset:
        """Return these segments as `segments.zarr` would hold them, but for `shifted`."""
        fit = self.fit_settings(intervals)
        return self.gather((piece, outcome_of(piece[0], fit)) for piece in pieces)

    def fit_settings(self, intervals: bool = False) -> FitSettings:
        return self.run.fit.model_copy(update={"models": _MODELS, "intervals": intervals})

    def gather(self, fitted: Iterable[tuple[Piece, Outcome]]) -> xr.Dataset:
        """Do the rest of `fit` for outcomes that are at hand. A failed fit is left out."""
        kept = [(describe(*piece), one) for piece, one in fitted if not isinstance(one, str)]
        table = from_rows([{"rank": rank} | row for rank, (row, _) in enumerate(kept, start=1)])
        fit = self.fit_settings()
        settings = self.run.plain() | {"fit": fit.plain()}
        origin = {"source": {"name": "simulated", "citation": ""}, "shard_count": 1}
        return segment_dataset(table, tabulate([one for _, one in kept], fit), settings, origin)


def compare(segments: xr.Dataset, truth: float) -> dict[str, Any]:
    """Return the pooled estimate and the modulated model's median, each over the `truth`."""
    pooled, modulated = pool_all(segments), segments.sel(model=MODULATED.name)
    usable = modulated["usable"].values
    timescales = modulated["damping_timescale"].values[usable]
    return {
        "segments": segments.sizes["segment"],
        "pooled_segments": pooled["n_segments"],
        "pooled_ratio": pooled["damping_timescale"] / truth,
        "pooled_covers": bool(
            pooled["damping_timescale_lower"] <= truth <= pooled["damping_timescale_upper"]
        ),
        "pooled_spread": pooled["spread"],
        "no_oscillation": bool(pooled["flags"] & CellFlag.NO_OSCILLATION),
        "tide_at_f": bool(pooled["flags"] & CellFlag.TIDE_AT_F),
        "modulated_usable": usable.mean(),
        "median_ratio": np.median(timescales) / truth if usable.any() else np.nan,
    }
