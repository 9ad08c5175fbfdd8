"""Tables of fixes, with one drifter or many."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from spindown.errors import UnreadableError
from spindown.ocean.track import Track
from spindown.settings.reading import ReadSettings

SUFFIXES = (".csv", ".tsv", ".txt", ".csv.gz", ".tsv.gz", ".txt.gz", ".parquet")


def read_table(path: Path, settings: ReadSettings) -> Iterator[Track]:
    """Yield each drifter of a table."""
    import pandas as pd

    try:
        table = pd.read_csv(path, dtype=str).rename(columns=str.lower)
        table = table[table["time"] != "UTC"]
        for name, rows in table.groupby("id"):
            time = pd.to_datetime(rows["time"], utc=True) - pd.Timestamp(0, tz="UTC")
            lat, lon = (np.array(rows[each], float) for each in ("latitude", "longitude"))
            velocity = None
            if "ve" in rows:
                velocity = np.array(rows["ve"], float) + 1j * np.array(rows["vn"], float)
            yield Track(str(name), time.dt.total_seconds().to_numpy(), lat, lon, velocity)
    except (KeyError, ValueError, OSError) as error:
        raise UnreadableError(f"{path}: {error}") from error
