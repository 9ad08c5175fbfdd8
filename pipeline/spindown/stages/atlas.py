"""Gather the estimates into `atlas.zarr`, `atlas.nc` and `atlas.csv`."""

import logging
from pathlib import Path

from spindown.atlas.table import atlas_table
from spindown.files import written_aside
from spindown.settings.reporting import AtlasSettings
from spindown.stages.core.datasets import atlas_dataset
from spindown.stores.netcdf import write_netcdf
from spindown.stores.results import Results
from spindown.stores.zarr_store import write_store

log = logging.getLogger(__name__)


def write_atlas(atlas: Path, settings: AtlasSettings) -> None:
    """Write the atlas of the estimates in the same folder, as a store, NetCDF and a table."""
    dataset = atlas_dataset(Results(atlas.parent).segments, settings)
    # CF allows no missing value in a coordinate.
    axes = [name for name, values in dataset.coords.items() if values.dtype.kind == "f"]
    encoding = {str(name): {"_FillValue": None} for name in axes}
    write_store(
        dataset, atlas, encoding | {str(n): {"chunks": v.shape} for n, v in dataset.items()}
    )
    write_netcdf(dataset, atlas.with_suffix(".nc"))
    with written_aside(atlas.with_suffix(".csv")) as aside:
        atlas_table(dataset).to_csv(aside, index=False)
    filled = (
        dataset["damping_timescale"].sel(model="modulated", drogue="all", season="year").count()
    )
    log.info("The atlas has an estimate in %d cells of %g°.", filled, 180 / dataset.sizes["lat"])
