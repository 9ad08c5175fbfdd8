"""Write `summary.json`: the headline figures, and where every drifter and segment went."""

from spindown import __version__
from spindown.files import write_json
from spindown.stages.environment import run_id
from spindown.stages.shard_files import read_counts
from spindown.stores.layout import Layout
from spindown.stores.receipts import read_receipt
from spindown.stores.zarr_store import FORMAT_VERSION


def summarise(layout: Layout) -> None:
    """Join the counts of the source, of each shard and of the gathering."""
    catalog, gathered = read_receipt(layout.catalog), read_receipt(layout.receipt("gather"))
    counts = read_counts(layout).summary(
        gathered["estimates_by_drifter"], gathered["failures"], gathered["days"]
    )
    jobs = (read_receipt(layout.receipt("fit", shard)) for shard in catalog["shards"])
    ranked = counts["segments"]["out"] + len(gathered["failures"])
    # A segment outside the top is fitted too if it has the same samples as one inside.
    fitted = min(ranked, sum(job["fitted"] for job in jobs if job["run"] == run_id()))
    counts["segments"] = {"fitted": fitted, "reused": ranked - fitted} | counts["segments"]
    figures = {
        "incomplete": counts["incomplete"],
        "format_version": FORMAT_VERSION,
        "spindown_version": __version__,
        "source": catalog["source"] | {"simulated": gathered["simulated"]},
        "true_damping_timescale": gathered["true_damping_timescale"],
        "comparison": gathered["comparison"],
        "settings_warning": gathered["settings_warning"],
        "flags": gathered["flags"],
    }
    write_json(layout.summary, figures | counts)
