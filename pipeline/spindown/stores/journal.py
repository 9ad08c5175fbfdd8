"""Finished fits, kept by content so that no segment is fitted twice.

A journal is a text file that only grows, one for each bucket of drifters. A line holds a key, a
checksum, and one row of a table of fits in Base64: the bytes of its numbers, and then the text of
its `failure`. A line that is cut short or altered is passed over.
"""

import logging
from base64 import b64decode, b64encode
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np

from spindown.checksums import text_checksum
from spindown.files import naming
from spindown.stores.columns import Columns
from spindown.stores.layout import Layout, bucket_of

log = logging.getLogger(__name__)


def row_type(fits: Columns) -> np.dtype:
    """Return the form of a row's numbers. A key must change when this does."""
    numbers = {name: column for name, column in fits.items() if name != "failure"}
    return np.dtype([(name, one.dtype, one.shape[1:]) for name, one in numbers.items()])


def recall(layout: Layout, ids_by_key: Mapping[str, str], dtype: np.dtype) -> Columns:
    """Return the fits on record, with their `key`. Each key is given with its drifter's id."""
    rows = {}
    for bucket in {bucket_of(id) for id in set(ids_by_key.values())}:
        path, seen = layout.journal(bucket), set()
        with suppress(FileNotFoundError), path.open(errors="replace") as lines:
            for line in lines:
                key, _, rest = line.partition(" ")
                if key in ids_by_key:
                    seen.add(key)
                    checksum, _, text = rest.rstrip().partition(" ")
                    if checksum == text_checksum(key + text):
                        rows[key] = b64decode(text)
        if lost := seen - rows.keys():
            log.warning("WARNING: %s is damaged: %d fit(s) will be made again.", path, len(lost))
    numbers = np.frombuffer(b"".join(row[: dtype.itemsize] for row in rows.values()), dtype)
    return {
        "failure": np.array([row[dtype.itemsize :].decode() for row in rows.values()], dtype=str),
        **{name: numbers[name] for name in dtype.names or ()},
        "key": np.array(list(rows), dtype=str),
    }


def record(layout: Layout, ids: Sequence[str], keys: Sequence[str], fits: Columns) -> None:
    """Add a table of fits, given each row's drifter and key."""
    numbers = np.empty(len(keys), row_type(fits))
    for name in numbers.dtype.names or ():
        numbers[name] = fits[name]
    lines = defaultdict(list)
    for id, key, row, failure in zip(ids, keys, numbers, fits["failure"].tolist(), strict=True):
        text = b64encode(row.tobytes() + failure.encode()).decode()
        # The line break comes first, to close whatever an interrupted writer left.
        lines[bucket_of(id)].append(f"\n{key} {text_checksum(key + text)} {text}")
    for bucket, added in lines.items():
        path = layout.journal(bucket)
        path.parent.mkdir(parents=True, exist_ok=True)
        with naming(path), path.open("a") as journal:
            journal.write("".join(added))
