"""Finished fits, kept by content so that no segment is fitted twice.

A journal is a text file that only grows, one for each bucket of drifters. A line holds a key, a
checksum, and the outcome as JSON. A line that is cut short or altered is passed over.
"""

import json
import logging
from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import suppress

from spindown.checksums import text_checksum
from spindown.files import naming
from spindown.fit.outcomes import Outcome
from spindown.stores.layout import Layout, bucket_of

log = logging.getLogger(__name__)


def recall(layout: Layout, ids_by_key: Mapping[str, str]) -> dict[str, Outcome]:
    """Return the outcomes on record for these keys, each given with its drifter's id."""
    outcomes = {}
    for bucket in {bucket_of(id) for id in set(ids_by_key.values())}:
        path, seen = layout.journal(bucket), set()
        with suppress(FileNotFoundError), path.open(errors="replace") as lines:
            for line in lines:
                key, _, rest = line.partition(" ")
                if key in ids_by_key:
                    seen.add(key)
                    checksum, _, outcome = rest.rstrip().partition(" ")
                    if checksum == text_checksum(key + outcome):
                        outcomes[key] = json.loads(outcome)
        if lost := seen - outcomes.keys():
            log.warning("WARNING: %s is damaged: %d fit(s) will be made again.", path, len(lost))
    return outcomes


def record(layout: Layout, outcomes: Iterable[tuple[str, str, Outcome]]) -> None:
    """Add outcomes, each given after its drifter's id and its key."""
    lines = defaultdict(list)
    for id, key, outcome in outcomes:
        text = json.dumps(outcome)
        # The line break comes first, to close whatever an interrupted writer left.
        lines[bucket_of(id)].append(f"\n{key} {text_checksum(key + text)} {text}")
    for bucket, added in lines.items():
        path = layout.journal(bucket)
        path.parent.mkdir(parents=True, exist_ok=True)
        with naming(path), path.open("a") as journal:
            journal.write("".join(added))
