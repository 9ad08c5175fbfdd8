"""Gather the estimates into `atlas.zarr`."""

import json
import logging
from pathlib import Path

from spindown.atlas.build import build_atlas
from spindown.settings.reporting import AtlasSettings
from spindown.stores.results import Results
from spindown.stores.zarr_store import write_store

log = logging.getLogger(__name__)


def write_atlas(atlas: Path, settings: AtlasSettings) -> None:
    """Write the atlas of the run in the same folder, with a record of where it came from."""
    run = Results(atlas.parent)
    dataset = build_atlas(run.segments, settings)
    origin = run.segments.attrs
    dataset.attrs = {
        "title": f"Atlas of inertial damping from {'simulated ' * run.simulated}drifters",
        "source": origin["source"],
        "references": origin["references"],
        "settings": json.dumps(json.loads(origin["settings"]) | {"atlas": settings.plain()}),
    }
    # CF allows no missing value in a coordinate.
    axes = [name for name, values in dataset.coords.items() if values.dtype.kind == "f"]
    encoding = {str(name): {"_FillValue": None} for name in axes}
    write_store(
        dataset, atlas, encoding | {str(n): {"chunks": v.shape} for n, v in dataset.items()}
    )
    filled = (
        dataset["damping_timescale"].sel(model="modulated", drogue="all", season="year").count()
    )
    log.info("The atlas has an estimate in %d cells of %g°.", filled, 180 / dataset.sizes["lat"])
