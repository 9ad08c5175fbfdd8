"""A small table of fits for the journal."""

import numpy as np

from spindown.stores import journal
from spindown.stores.columns import take

FITS = {
    "failure": np.array(["", "no signal at 0°", ""]),
    "by_model": np.array([[0.1, np.inf], [np.nan, np.nan], [1 / 3, 25.0]]),
    "own": np.float32([0.7, np.nan, 2]),
}


def rows_on_record(layout):
    """Return which rows of `FITS` the journal gives for the keys k0 to k2. Each must be exact."""
    found = journal.recall(layout, dict.fromkeys(("k0", "k1", "k2"), "a"), journal.row_type(FITS))
    rows = [int(key[1]) for key in found.pop("key")]
    np.testing.assert_equal(found, take(FITS, rows))
    return rows
