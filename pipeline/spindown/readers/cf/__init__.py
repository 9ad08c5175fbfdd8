"""NetCDF files and Zarr stores in the trajectory layouts of the CF conventions."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from spindown.errors import UnreadableError
from spindown.readers.checks import checked_tracks
from spindown.readers.errors import NoFixesError, errors_named
from spindown.settings.reading import ReadSettings
from spindown.tracks.track import Track

if TYPE_CHECKING:
    from spindown.readers.columns.rows import Rows

SUFFIXES = (".nc", ".nc4", ".cdf", ".netcdf", ".zarr")


def read_trajectories(
    path: Path, settings: ReadSettings, notes: dict[str, str] | None = None
) -> Iterator[Track]:
    """Yield each trajectory of a file or store. Add to `notes` how it was understood."""
    return checked_tracks(path, _interpreted(Path(path), settings), notes)


def _interpreted(path: Path, settings: ReadSettings) -> Iterator["Rows"]:
    """Read the trajectories a group at a time, or raise `UnreadableError` with the cause."""
    # xarray and Arrow are imported late, so that a job which only asks for SUFFIXES starts quickly.
    from spindown.readers.cf.dataset import tables_of
    from spindown.readers.cf.values import open_dataset
    from spindown.readers.columns.interpret import interpret

    with errors_named(path, KeyError, RuntimeError, ValueError), open_dataset(path) as dataset:
        is_part = path.parent.suffix == ".zarr"  # One process's share of a model's particles.
        for table in tables_of(dataset, path.stem, settings, numbers_are_ids=is_part):
            try:
                yield interpret(table, settings)
            except NoFixesError as error:  # It has latitudes, so it is not to be passed over.
                raise UnreadableError(str(error)) from error
