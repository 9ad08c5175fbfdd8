"""Reading a finished run."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from spindown.checksums import DamagedError, unreadable
from spindown.errors import SpindownError
from spindown.files import read_json
from spindown.settings import Settings
from spindown.stores.fitted_samples import were_fitted
from spindown.stores.layout import Layout, shard_of
from spindown.stores.tracks import TrackStore
from spindown.stores.zarr_store import open_store
from spindown.tracks.segments import Segment, bridged, excerpt
from spindown.tracks.track import GriddedTrack


class Results:
    """The estimates in a results folder, and the samples behind them."""

    def __init__(self, folder: Path | str) -> None:
        self.folder = Path(folder)
        self._layout = Layout(self.folder)

    @cached_property
    def segments(self) -> xr.Dataset:
        return self.segments_without(())

    def segments_without(self, names: Iterable[str]) -> xr.Dataset:
        with _decoding(self._layout.segments):
            return open_store(self._layout.segments).drop_vars(list(names)).load()

    @cached_property
    def summary(self) -> dict[str, Any]:
        with _decoding(self._layout.summary):
            return read_json(self._layout.summary)

    @cached_property
    def settings(self) -> Settings:
        """The settings that bear on the estimates; the others have their defaults."""
        return Settings.model_validate_json(self.segments.attrs["settings"])

    @property
    def simulated(self) -> bool:
        return bool(np.isfinite(self.segments["true_damping_timescale"]).any())

    def tracks(self, ids: Iterable[str]) -> list[GriddedTrack]:
        """Return the 2-hourly tracks of these drifters, in the order given."""
        ids = [str(id) for id in ids]
        found = {track.id: track for track in self._each_track(ids)}
        return [found[id] for id in ids]

    def samples(self, rows: Sequence[int]) -> list[Segment]:
        """Return the samples that were fitted for these rows of `segments`."""
        table = self.segments.isel(segment=list(rows))
        starts, lengths = table["start_sample"].values, table["n_samples"].values
        places = defaultdict(list)
        for place, id in enumerate(table["id"].values):
            places[str(id)].append(place)
        found = {}
        for track in map(bridged, self._each_track(places)):
            for place in places[track.id]:
                start, stop = int(starts[place]), int(starts[place] + lengths[place])
                found[place] = excerpt(track, start, stop)
                if not were_fitted(found[place], table, place):
                    raise self._out_of_step(track.id)
        return [found[place] for place in range(len(rows))]

    def _each_track(self, ids: Iterable[str]) -> Iterable[GriddedTrack]:
        shards = defaultdict(set)
        for id in ids:
            shards[shard_of(id, self.segments.attrs["shards"])].add(id)
        for shard, wanted in shards.items():
            path = self._layout.tracks(shard)
            with _decoding(path):
                store = TrackStore(path)
                if absent := wanted - store.versions.keys():
                    raise self._out_of_step(min(absent))
                yield from store.read(wanted)

    def _out_of_step(self, id: str) -> SpindownError:
        return SpindownError(
            f"The track of drifter {id} in {self.folder / 'tracks'} is not the one that was "
            "fitted, because a later run did not finish. Run the workflow to its end."
        )


@contextmanager
def _decoding(path: Path) -> Iterator[None]:
    """Name a file that does not decode, where no checksum has told of its damage before."""
    try:
        yield
    except OSError as error:
        raise unreadable(path, error) from error
    except (ValueError, KeyError, RuntimeError) as error:
        raise DamagedError(path, f"is damaged ({error})") from error
