"""NetCDF files and Zarr stores in the trajectory layouts of the CF conventions."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from spindown.ocean.track import Track
from spindown.settings.reading import ReadSettings

if TYPE_CHECKING:
    from spindown.sources.rows.reading import Reading

SUFFIXES = (".nc", ".nc4", ".cdf", ".netcdf", ".zarr")


def read_trajectories(path: Path, settings: ReadSettings) -> Iterator[Track]:
    """Yield each trajectory of a file or store."""
    for reading in understand_trajectories(Path(path), settings):
        yield from reading.tracks()


def understand_trajectories(path: Path, settings: ReadSettings) -> Iterator["Reading"]:
    """Read the trajectories a group at a time, or raise `UnreadableError` with the cause."""
    # xarray and Arrow are imported late, so that a job which only asks for SUFFIXES starts quickly.

    from spindown.sources.rows.interpret import interpret
    from spindown.sources.rows.sheet import naming
    from spindown.sources.trajectories.variables import open_dataset, sheets

    with naming(path, KeyError, RuntimeError, ValueError), open_dataset(path) as dataset:
        for sheet in sheets(dataset, path.stem, settings):
            yield interpret(sheet, settings)
