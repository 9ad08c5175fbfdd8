"""Simulated tables of segments and results folders, made without running the workflow."""

from contextlib import nullcontext
from unittest import mock

import numpy as np
import xarray as xr

from spindown import __version__
from spindown.earth.coriolis import POLAR_FREQUENCY, inertial_frequency
from spindown.earth.sphere import wrap_longitude
from spindown.earth.tides import TIDES
from spindown.files import write_json
from spindown.fit.outcomes import FITTED, outcome_of, tabulate
from spindown.model.flags import Flag
from spindown.model.table import PROFILE_TIMESCALES
from spindown.report.style import save_as
from spindown.settings import Settings
from spindown.simulation.drifter import simulate_drifter
from spindown.stages.atlas import write_atlas
from spindown.stages.comparison import compare_models, count_flags
from spindown.stages.report import write_report
from spindown.stores.layout import Layout, shard_of
from spindown.stores.segments import segment_dataset
from spindown.stores.tracks import write_tracks
from spindown.stores.zarr_store import write_store
from spindown.tracks.grid import grid_track
from spindown.tracks.segments import cut_segments
from spindown.tracks.table import describe

DEFAULTS = Settings()
AWKWARD_IDS = ["=1+1", "<b>x</b>", "$x^$", "</script><script>alert(1)</script>", "浮標 {{7*7}}"]
SOURCE = {"name": "a simulated fleet", "citation": "", "accessed": "", "changes": {}}


def patterned_timescale(lat, lon):
    """A true timescale of 1.7 to 5.2 days, longest on the equator, rising across the dateline."""
    return 3 * np.exp(0.25 * np.cos(np.radians(3 * lat)) - 0.3 * np.sin(np.radians(3 * lon)))


def made_up_segments(n, seed=0, settings=DEFAULTS, **given):
    """Return `n` rows like those of segments.zarr, drawn at random and not fitted.

    `given` sets any column or fitted variable; `damping_timescale` is then that of every model.
    """
    rng = np.random.default_rng(seed)
    drifter = np.arange(n) // 12
    homes = rng.uniform((-0.9, -180), (0.9, 180), (drifter[-1] + 1, 2))[drifter]
    lat = given.get("lat", np.degrees(np.arcsin(homes[:, 0])) + rng.normal(0, 1.5, n)) + np.zeros(n)
    lon = given.get("lon", wrap_longitude(homes[:, 1] + rng.normal(0, 3, n)))
    days = 60 / np.maximum(np.abs(inertial_frequency(lat)), 0.04 * POLAR_FREQUENCY)
    start = given.get("start_time", rng.uniform(6e8, 1.6e9, n))
    truth, cap = patterned_timescale(lat, lon), days / (np.pi * 3**0.5)
    columns = {
        "rank": np.arange(1, n + 1),
        "id": np.char.add("made-up-", drifter.astype(str)),
        "start_time": start,
        "end_time": start + 86400 * days,
        "start_sample": 0,
        "n_samples": (12 * days).astype(int),
        "samples_digest": "",
        "periods": 60.0,
        "complete": True,
        "lat": lat,
        "lon": lon,
        "inertial_frequency": inertial_frequency(lat),
        "variability": 0.01,
        "observed_fraction": 1.0,
        "drogued_fraction": rng.choice([0, 0.5, 1], n, p=[0.5, 0.1, 0.4]),
        "velocity_gain": 1.0,
        "positioning": (1 + drifter % 2).astype(np.int8),
        "true_damping_timescale": truth,
    }
    models = np.array(settings.fit.models)
    blur = np.outer(np.exp(-np.abs(lat) / 12) * rng.exponential(1, n), models == "stationary")
    noise = rng.normal(0, 0.55, (n, 1)) + rng.normal(0, 0.1, blur.shape)
    timescale = np.minimum(truth[:, None] * np.exp(noise - blur), cap[:, None])
    faults = Flag.NO_INERTIAL_PEAK * (rng.random((n, 1)) < 0.06)
    fitted = dict.fromkeys(FITTED, 1.0) | {
        "damping_timescale": timescale,
        "damping_timescale_cap": cap[:, None],
        "ou_amplitude": 0.1 * np.exp(rng.normal(0, 0.3, (n, 1))),
        "frequency_shift": rng.normal(0, 0.02, (n, 1)) * (models == "shifted"),
        "log_likelihood": rng.normal(0, 0.5, blur.shape) - 8 * blur,
        "flags": faults | Flag.DAMPING_AT_FLOOR * (timescale == cap[:, None]),
    }
    for name, values in given.items():
        if name in FITTED:
            fitted[name] = np.reshape(values, (-1, 1)) if np.ndim(values) < 2 else values
        else:
            columns[name] = values
    estimate = given.get("damping_timescale", truth * np.exp(noise[:, -1]))
    estimate = np.broadcast_to(np.transpose(estimate), blur.T.shape)[-1]
    columns = {name: np.broadcast_to(values, n) for name, values in columns.items()}
    values = {name: np.broadcast_to(fitted[name], blur.shape) for name in FITTED}
    values |= _tidal_outputs(estimate, lat, rng)
    return _dataset(columns, values, settings)


def _tidal_outputs(estimate, lat, rng):
    """Profiles with a standard deviation of 0.55 about the estimate, and lines in the band."""
    profile = np.maximum(-0.5 * (np.log(PROFILE_TIMESCALES / estimate[:, None]) / 0.55) ** 2, -20)
    in_band = np.array([*TIDES.values()]) < 1.25 * np.abs(inertial_frequency(lat))[:, None]
    lines = np.where(in_band, rng.normal(1e-3, 1e-3, in_band.shape), np.nan)
    return {
        "noise_floor": np.zeros(lat.size),
        "inertial_kinetic_energy": (energy := 0.005 * rng.lognormal(0, 0.3, lat.size)),
        "profile_kinetic_energy": np.outer(energy, np.ones(len(PROFILE_TIMESCALES))),
        "eddy_kinetic_energy": 0.02 * rng.lognormal(0, 0.7, lat.size),
        "tidal_variance": np.maximum(lines, 0),
        "tidal_line_variance": np.stack([lines, np.nan * lines], axis=-1),
        "profile_log_likelihood": profile,
        "log_likelihood_without_oscillation": np.full(lat.size, -20.0),
    }


def fitted_segments(tracks, settings=DEFAULTS):
    """Grid, cut, rank and really fit tracks. Returns the rows and the gridded tracks."""
    gridded = [grid_track(track, settings.grid) for track in tracks]
    cut = [(one, track) for track in gridded for one in cut_segments(track, settings.segments)[0]]
    cut = sorted(cut, key=lambda pair: -pair[0].variability)[: settings.top]
    rows = [{"rank": rank} | describe(*pair) for rank, pair in enumerate(cut, 1)]
    fits = tabulate([outcome_of(one, settings.fit) for one, _ in cut], settings.fit)
    columns = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    return _dataset(columns, fits, settings), gridded


def _dataset(columns, values, settings):
    catalog = {"source": SOURCE, "shard_count": 1}
    return xr.decode_cf(segment_dataset(columns, values, settings.plain(), catalog))


def small_fleet(ids, days=100, seed=0):
    """One simulated drifter an id. The first crosses the dateline, and the second has a hole."""
    rng = np.random.default_rng(seed)
    tracks = [
        simulate_drifter(
            id, rng, lat=(35 + 2 * k) * (-1) ** k, lon=178 - k, days=days, current=0.1, step_hours=2
        )
        for k, id in enumerate(ids)
    ]
    for track in tracks[1:2]:
        track.lat[200:240] = track.lon[200:240] = track.velocity[200:240] = np.nan
    return tracks


def write_results(folder, segments, gridded, **summary):
    """Write the stores and summary.json; `summary` replaces any of its parts."""
    layout = Layout(folder)
    write_tracks(layout.tracks(shard_of("", 1)), gridded, {one.id: "" for one in gridded})
    write_store(segments, layout.segments)
    count, drifters = segments.sizes["segment"], np.unique(segments["id"]).size
    parts = {
        "spindown_version": __version__,
        "source": SOURCE,
        "drifters": {"in": drifters, "out": drifters, "set_aside": {}, "details": []},
        "segments": {"in": count, "out": count, "set_aside": {}},
        "faults": [],
        "rows_dropped": {},
        "flags": count_flags(segments),
        "comparison": compare_models(segments),
    }
    write_json(layout.summary, parts | summary)


def write_atlas_and_report(folder, settings=DEFAULTS, with_pdfs=False):
    """Run the last two stages on a results folder, and return the page's path."""
    write_atlas(folder / "atlas.zarr", settings.atlas)
    with nullcontext() if with_pdfs else mock.patch("spindown.stages.report.save", _save_png):
        write_report(folder / "atlas.zarr", folder / "report.html", settings.plain())
    return folder / "report.html"


def _save_png(figure, stem, dpi):
    save_as(figure, stem.with_suffix(".png"), dpi)
