"""NetCDF files and Zarr stores in the trajectory layouts of the CF conventions."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from spindown.settings.reading import ReadSettings
from spindown.tracks.track import Track

if TYPE_CHECKING:
    from spindown.readers.columns.reading import Reading

SUFFIXES = (".nc", ".nc4", ".cdf", ".netcdf", ".zarr")


def read_trajectories(path: Path, settings: ReadSettings) -> Iterator[Track]:
    """Yield each trajectory of a file or store."""
    for reading in understand_trajectories(Path(path), settings):
        yield from reading.tracks()


def understand_trajectories(path: Path, settings: ReadSettings) -> Iterator["Reading"]:
    """Read the trajectories a group at a time, or raise `UnreadableError` with the cause."""
    # xarray and Arrow are imported late, so that a job which only asks for SUFFIXES starts quickly.

    from spindown.readers.cf.variables import open_dataset, sheets
    from spindown.readers.columns.interpret import interpret
    from spindown.readers.columns.sheet import naming

    with naming(path, KeyError, RuntimeError, ValueError), open_dataset(path) as dataset:
        for sheet in sheets(dataset, path.stem, settings):
            yield interpret(sheet, settings)
