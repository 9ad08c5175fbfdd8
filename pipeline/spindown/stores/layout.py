"""Where things are in a results folder, and which shard a drifter belongs to."""

import hashlib
import math
from dataclasses import dataclass
from pathlib import Path

from spindown.files import remove
from spindown.settings.compute import BUCKETS

_DRIFTERS_PER_SHARD = 2560
_FEWEST_DRIFTERS_TO_SPLIT = 16


def bucket_of(id: str) -> int:
    """Return one of 256 buckets, by the id alone. Shards are unions of buckets."""
    return hashlib.sha256(id.encode()).digest()[0]


def shard_of(id: str, shards: int) -> str:
    """Return the name of a drifter's shard, such as `003-of-032`."""
    return f"{bucket_of(id) % shards:03d}-of-{shards:03d}"


def shard_count(drifters: int) -> int:
    """Return a power of two, so that a growing source is seldom divided anew."""
    if drifters < _FEWEST_DRIFTERS_TO_SPLIT:
        return 1
    doublings = math.ceil(math.log2(drifters / _DRIFTERS_PER_SHARD))
    return min(2 ** max(doublings, 1), BUCKETS)


@dataclass(frozen=True)
class Layout:
    """The paths of one results folder. All that is under `work` can be made again."""

    root: Path

    @property
    def segments(self) -> Path:
        return self.root / "segments.zarr"

    @property
    def table(self) -> Path:
        return self.root / "segments.csv"

    @property
    def summary(self) -> Path:
        return self.root / "summary.json"

    @property
    def logs(self) -> Path:
        return self.root / "logs"

    @property
    def work(self) -> Path:
        return self.root / "work"

    @property
    def receipts(self) -> Path:
        return self.work / "receipts"

    @property
    def catalog(self) -> Path:
        return self.receipt("download")

    @property
    def spool(self) -> Path:
        return self.work / "spool"

    @property
    def ranking(self) -> Path:
        return self.work / "ranking.npz"

    def receipt(self, *job: str) -> Path:
        """Return the receipt of a job, named by its rule and its wildcards."""
        return self.receipts / f"{'/'.join(job)}.json"

    def tracks(self, shard: str) -> Path:
        return self.root / "tracks" / f"{shard}.zarr"

    def entries(self, shard: str) -> Path:
        return self.work / "entries" / f"{shard}.json"

    def shard_table(self, shard: str) -> Path:
        return self.work / "segments" / f"{shard}.npz"

    def tallies(self, shard: str) -> Path:
        return self.work / "segments" / f"{shard}.json"

    def estimates(self, shard: str) -> Path:
        return self.work / "estimates" / f"{shard}.npz"

    def journal(self, bucket: int) -> Path:
        return self.work / "fits" / f"{bucket:03d}.txt"

    def forget_fits(self) -> None:
        """Delete every fit on record."""
        remove(self.work / "fits")
        remove(self.work / "estimates")
        remove(self.receipts / "fit")
