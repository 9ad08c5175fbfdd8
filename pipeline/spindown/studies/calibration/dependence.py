"""The experiments on pooled intervals and on `regress`, in fleets of simulated drifters."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from spindown.arrays import Floats
from spindown.atlas.places import everywhere
from spindown.atlas.pooling import pool_all
from spindown.atlas.regression import regress
from spindown.settings.segments import SegmentSettings
from spindown.simulation.drifter import Ocean
from spindown.stores.results import Results
from spindown.studies.calibration.cells import OCEAN, Cells, Piece
from spindown.studies.calibration.fleets import Release, cluster, near_copy, pieces_of
from spindown.studies.calibration.pooling import each, energies
from spindown.tracks.track import GriddedTrack

LATITUDES, TIMESCALES = (10, 65), (1, 6)  # Cells are drawn from these ranges; degrees and days.
SPREAD = 0.3  # Of ln(timescale) between releases, in every other cell.
# The factor on the timescale for a label, a unit of a number, a doubling of the eddies' energy,
# and 10° of latitude. The number goes with latitude, with a correlation of 0.7.
EFFECTS = {"label": 1.4, "number": 0.8, "eddies": 0.82, "latitude": 1.15}
NO_EFFECTS = dict.fromkeys(EFFECTS, 1.0) | {"latitude": EFFECTS["latitude"]}

_COPIES, _MOST_REAL = 20, 4


def _releases(
    lat: float,
    ocean: Callable[[], Ocean],
    settings: SegmentSettings,
    rng: np.random.Generator,
    *,
    count: int,
    most_segments: int = 1,
    periods: float | None = None,
    **together: Any,
) -> list[Piece]:
    settings = settings.model_copy(update={"periods": periods or settings.periods})
    tracks = []
    for number in range(count):
        release = Release.near(lat, int(rng.integers(most_segments)) + 1, settings, rng)
        tracks += cluster(number, release, ocean(), rng, **together)
    return pieces_of(tracks, settings)


def _one_drifter(
    lat: float, ocean: Callable[[], Ocean], settings: SegmentSettings, rng: np.random.Generator
) -> list[Piece]:
    return pieces_of(cluster(0, Release(lat, 0, 0, 3 * 365), ocean(), rng), settings)


DESIGNS: dict[str, Callable[..., list[Piece]]] = {
    "independent drifters": partial(_releases, count=15, most_segments=4),
    "eight clusters of eight": partial(_releases, count=8, size=8),
    "eight tight clusters of four": partial(_releases, count=8, size=4, shared_eddies=0.9),
    "one drifter of three years": _one_drifter,
    "records of 15 periods": partial(_releases, count=40, periods=15),
    "one cluster of 15 periods": partial(
        _releases, count=1, periods=15, size=10, shared_eddies=0.9
    ),
}


def pooled_coverage(cells: Cells, run: Results) -> pd.DataFrame:
    """Do the pooled intervals cover the truth, however the segments depend on each other?"""
    rows = []
    for design, number in each("pooled coverage", DESIGNS, range(cells.repeats)):
        rows.append({"design": design} | covering_cell(cells, design, number))
    return pd.DataFrame(rows)


def covering_cell(cells: Cells, design: str, number: int) -> dict[str, Any]:
    """Pool one cell of a design, at a latitude and a timescale that are drawn at random."""
    rng = cells.generator("coverage", design, number)
    lat, truth = rng.uniform(*LATITUDES), np.exp(rng.uniform(*np.log(TIMESCALES)))
    # A single release has nothing to spread between.
    spread = 0.0 if design.startswith("one") else SPREAD * (number % 2)

    def ocean() -> Ocean:
        return replace(OCEAN, damping_timescale=truth * rng.lognormal(0, spread))

    segments = cells.fit(DESIGNS[design](lat, ocean, cells.run.segments, rng))
    cell = {"latitude": lat, "true_timescale": truth, "spread": spread}
    return cell | _interval(segments, truth) | energies(segments, OCEAN)


def near_copies(cells: Cells, run: Results) -> pd.DataFrame:
    """Do twenty near-copies of a drifter narrow its interval? The drifters are the run's own."""
    tracks = run.tracks(pd.unique(run.segments["id"].values)[:_MOST_REAL])
    return pd.DataFrame([with_copies(cells, track) for (track,) in each("near copies", tracks)])


def with_copies(cells: Cells, track: GriddedTrack) -> dict[str, Any]:
    """Pool a drifter alone, and then its near-copies."""
    rng = cells.generator("copies", track.id)
    copies = [near_copy(track, k, rng) for k in range(min(_COPIES, cells.repeats))]
    alone, together = (
        _interval(cells.fit(pieces_of(some, cells.run.segments)), 1) for some in ([track], copies)
    )
    row = {"drifter": track.id, "copies": len(copies)}
    for name in ("segments", "n_independent", "width"):
        row |= {name: alone[name], f"{name}_of_copies": together[name]}
    return row


def regression(cells: Cells, run: Results) -> pd.DataFrame:
    """Does `regress` find known factors, and none where there is none?"""
    rows = []
    for effects, number in each("regression", (EFFECTS, NO_EFFECTS), range(cells.repeats)):
        fleet = {"effects": effects is EFFECTS, "fleet": number}
        rows += [fleet | row for row in regressed_fleet(cells, effects, number)]
    return pd.DataFrame(rows)


def regressed_fleet(cells: Cells, effects: dict[str, float], number: int) -> list[dict[str, Any]]:
    """Regress a fleet of 30 releases from 15° to 60°, a fifth of them clusters of three.

    The eddies' energy is the one that was measured in each segment, as a user would have it.
    """
    rng = cells.generator("regression", effects, number)
    tracks: list[GriddedTrack] = []
    terms: dict[str, Floats] = {}
    for name in range(30):
        lat = rng.uniform(15, 60)
        poleward = (lat - 37.5) / 10
        with_latitude = 0.54 * poleward + rng.normal(0, 0.7)
        own = np.array([rng.integers(2), with_latitude, rng.normal(), poleward])
        timescale = 2.5 * np.exp(np.log(list(effects.values())) @ own + rng.normal(0, 0.2))
        speed = 0.17 * 2 ** (own[2] / 2)
        ocean = replace(OCEAN, damping_timescale=timescale, background_speed=speed)
        release = Release.near(lat, int(rng.integers(1, 4)), cells.run.segments, rng)
        released = cluster(name, release, ocean, rng, 1 if name % 5 else 3, shared_eddies=0.5)
        tracks += released
        terms |= {track.id: own for track in released}
    segments = cells.fit(pieces_of(tracks, cells.run.segments))
    covariates = np.array([terms[id] for id in segments["id"].values])
    covariates[:, 2] = np.log2(segments["eddy_kinetic_energy"].values)
    found = regress(segments, everywhere(len(covariates)), covariates)
    ratios = zip(*(found[f"ratio{end}"][0] for end in ("", "_lower", "_upper")), strict=True)
    return [
        {"term": term, "true_ratio": truth, "ratio": ratio, "covers": lower <= truth <= upper}
        for (term, truth), (ratio, lower, upper) in zip(effects.items(), ratios, strict=True)
    ]


def _interval(segments: xr.Dataset, truth: float) -> dict[str, Any]:
    """`width` is the logarithm of the ratio of the interval's ends."""
    pooled = pool_all(segments)
    lower, upper = pooled["damping_timescale_lower"], pooled["damping_timescale_upper"]
    return {
        "segments": pooled["n_segments"],
        "n_independent": pooled["n_independent"],
        "pooled_ratio": pooled["damping_timescale"] / truth,
        "pooled_covers": lower <= truth <= upper,
        "width": np.log(upper / lower) if lower else np.inf,
    }
