"""Whole real fleets on the grid."""

from collections import Counter

import pyarrow.parquet as pq
import pytest

from spindown.errors import UnusableTrackError
from spindown.readers.formats import read_file
from spindown.settings import Settings
from spindown.tracks.grid import grid_track
from spindown.tracks.rotation import count_rotation, rotation_warning

# The most rows that may be called wild.
WILD_SHARE = {"gdp_six_hourly": 1e-5, "gdp_raw_argos": 0.005, "otc25": 0.003, "mosaic_ice": 0}


@pytest.mark.parametrize("fleet", WILD_SHARE)
def test_all_rows_are_counted_few_are_wild_and_the_circles_turn_the_right_way(shared, fleet):
    path, settings = shared / "drifters" / "fleets" / f"{fleet}.parquet", Settings()
    rows, rotation = Counter(), Counter()
    for track in read_file(path, settings.read):
        try:
            gridded = grid_track(track, settings.grid)
        except UnusableTrackError as error:
            rows.update(error.dropped)
        else:
            rows.update(gridded.dropped, used=gridded.rows_used)
            rotation += count_rotation(gridded)
    assert rows.total() == pq.read_metadata(path).num_rows
    assert rows["wild position"] <= WILD_SHARE[fleet] * rows.total()
    assert rotation_warning(rotation) is None
    assert rotation_warning({**rotation, "right": rotation["wrong"], "wrong": rotation["right"]})
