"""Finished fits, kept by content so that no segment is fitted twice.

A journal is a text file that only grows, one for each bucket of drifters. A line holds a key and
its outcome as JSON. A line cut short by a crash or a full disk is passed over.
"""

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import suppress

from spindown.files import naming
from spindown.fit.outcomes import Outcome
from spindown.stores.layout import Layout, bucket_of


def recall(layout: Layout, ids_by_key: Mapping[str, str]) -> dict[str, Outcome]:
    """Return the outcomes on record for these keys, each given with its drifter's id."""
    outcomes = {}
    for bucket in {bucket_of(id) for id in set(ids_by_key.values())}:
        with suppress(FileNotFoundError), layout.journal(bucket).open(errors="replace") as lines:
            for line in lines:
                key, _, outcome = line.partition(" ")
                if key in ids_by_key:
                    with suppress(json.JSONDecodeError):
                        outcomes[key] = json.loads(outcome)
    return outcomes


def record(layout: Layout, outcomes: Iterable[tuple[str, str, Outcome]]) -> None:
    """Add outcomes, each given after its drifter's id and its key."""
    lines = defaultdict(list)
    for id, key, outcome in outcomes:
        # The line break comes first, to close whatever an interrupted writer left.
        lines[bucket_of(id)].append(f"\n{key} {json.dumps(outcome)}")
    for bucket, text in lines.items():
        path = layout.journal(bucket)
        path.parent.mkdir(parents=True, exist_ok=True)
        with naming(path), path.open("a") as journal:
            journal.write("".join(text))
