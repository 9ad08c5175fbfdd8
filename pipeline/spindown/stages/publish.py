"""Put the gathered estimates in the place of the last ones.

Snakemake deletes a job's outputs before the job starts and when it fails. So the slow job, which
may fail, writes elsewhere, and only this quick one has the public files as its outputs.
"""

from spindown.files import link_into_place
from spindown.stores.layout import Layout


def publish_estimates(layout: Layout) -> None:
    """Give `segments.zarr` and `segments.csv` their names."""
    link_into_place(layout.unpublished.segments, layout.segments)
    link_into_place(layout.unpublished.table, layout.table)
