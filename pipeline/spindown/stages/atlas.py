"""Gather the estimates into `atlas.zarr`, `atlas.nc` and `atlas.csv`."""

import logging
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import xarray as xr

from spindown.atlas.table import atlas_table
from spindown.files import written_aside
from spindown.settings.reporting import AtlasSettings
from spindown.stages.core.datasets import atlas_dataset
from spindown.stores.csv import write_csv
from spindown.stores.netcdf import write_netcdf
from spindown.stores.results import Results
from spindown.stores.zarr_store import write_store

log = logging.getLogger(__name__)

# Leaving these unread saves a quarter of the estimates' memory.
_UNUSED = (
    *("samples_digest", "damping_timescale_lower", "damping_timescale_upper", "log_likelihood"),
    *("matern_amplitude", "matern_damping", "matern_slope"),
)


def write_atlas(atlas: Path, settings: AtlasSettings, threads: int = 1) -> None:
    """Write the atlas of the estimates in the same folder, as a store, NetCDF and a table."""
    dataset = atlas_dataset(Results(atlas.parent).segments_without(_UNUSED), settings, threads)
    write_store(dataset, atlas)
    with ThreadPoolExecutor(threads) as workers:
        writing = [
            workers.submit(write_netcdf, dataset, atlas.with_suffix(".nc")),
            workers.submit(_write_table, dataset, atlas.with_suffix(".csv")),
        ]
    for one in writing:
        one.result()
    filled = (
        dataset["damping_timescale"].sel(model="modulated", drogue="all", season="year").count()
    )
    log.info("The atlas has an estimate in %d cells of %g°.", filled, 180 / dataset.sizes["lat"])


def _write_table(atlas: xr.Dataset, path: Path) -> None:
    table = atlas_table(atlas)
    with written_aside(path) as aside:
        write_csv({name: table[name].to_numpy() for name in table}, aside)
