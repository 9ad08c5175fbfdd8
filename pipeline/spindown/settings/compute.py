"""How the work is divided."""

from pydantic import Field

from spindown.section import Section

BUCKETS = 256  # Of drifters. A shard is a union of buckets.


class ComputeSettings(Section):
    """How the work is divided. No result depends on it."""

    shards: int | None = Field(default=None, ge=1, le=BUCKETS)
    scheduler: str | None = Field(default=None, pattern=r"^\S+:\d+$")
