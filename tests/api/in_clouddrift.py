"""Run by `test_ecosystem.py` where CloudDrift and TrajAn are installed, and Spindown is not.

    python in_clouddrift.py FIXES.parquet

It has each library make a Dataset of the fixes, and opens Spindown's files in the working folder.
"""

import pickle
import sys
from importlib.metadata import version
from pathlib import Path

import clouddrift
import pandas as pd
import trajan
import xarray as xr

fixes = pd.read_parquet(sys.argv[1])
by_drifter = list(fixes.groupby("id"))


def one_drifter(number):
    id, rows = by_drifter[number]
    return xr.Dataset(
        {"rowsize": ("traj", [len(rows)]), "lat": ("obs", rows.lat), "lon": ("obs", rows.lon)},
        {"id": ("traj", pd.array([id]).to_numpy(object)), "time": ("obs", rows.time)},
    )


made = {
    "clouddrift": clouddrift.RaggedArray.from_files(
        range(len(by_drifter)),
        one_drifter,
        name_coords=["id", "time"],
        name_meta=["rowsize"],
        name_data=["lat", "lon"],
        name_dims={"traj": "rows", "obs": "obs"},
    ).to_xarray(),
    "trajan": trajan.from_dataframe(fixes, name="id"),
}
for name, dataset in made.items():
    # A dictionary keeps the types that are in memory, whichever xarray reads it.
    Path(f"{name}.pickle").write_bytes(pickle.dumps(dataset.to_dict(data="array")))
    dataset.to_netcdf(f"{name}.nc")

for name in ("segments", "atlas"):
    stored = xr.open_zarr(f"results/{name}.zarr").load()
    assert stored.damping_timescale.count() > 0
for path in [*Path("results/tracks").glob("*.zarr"), "drifters.zarr"]:
    tracks = xr.open_zarr(path).load()
    last = clouddrift.ragged.subset(tracks, {"id": tracks.id.values[-1]}, row_dim_name="traj")
    assert (
        last.lat.values[:1] == clouddrift.ragged.unpack(tracks.lat, tracks.rowsize)[-1][:1]
    ).all()
last.drop_encoding().to_netcdf("subset.nc")
print({name: version(name) for name in ("clouddrift", "trajan", "xarray", "zarr")})
