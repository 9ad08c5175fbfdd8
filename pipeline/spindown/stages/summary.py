"""Write `summary.json`: the headline figures, and where every drifter and segment went."""

from pathlib import Path
from typing import Any

from spindown import __version__
from spindown.files import read_json, write_json
from spindown.settings import Settings
from spindown.stages.counts import Counts, total
from spindown.stores.layout import Layout
from spindown.stores.receipts import write_receipt
from spindown.stores.zarr_store import FORMAT_VERSION


def summarise(
    catalog: Path, cut: list[Path], fitted: list[Path], gathered: Path, receipt: Path, run: Settings
) -> None:
    """Add up the receipts of the catalog, of each shard's two jobs, and of the gathering."""
    layout = Layout(run.results)
    counts = Counts(catalog, cut)
    estimates = read_json(gathered)
    # A shard that was not run again keeps its receipt, whose fits are no longer new.
    record = layout.work / "summarised.json"
    counted = read_json(record) if record.exists() else []
    fits = {one["serial"]: one["fitted"] for one in map(read_json, fitted)}
    new = sum(count for serial, count in fits.items() if serial not in counted)
    summary = {
        "format_version": FORMAT_VERSION,
        "spindown_version": __version__,
        "source": counts.catalog["source"] | {"simulated": estimates["simulated"]},
        "true_damping_timescale": estimates["true_damping_timescale"],
        "comparison": estimates["comparison"],
        "flags": estimates["flags"],
        "segments": _segments(counts, estimates, min(new, estimates["ranked"])),
        "rows_dropped": counts.rows_dropped,
        "faults": counts.faults,
        "drifters": _drifters(counts, estimates),
    }
    write_json(layout.summary, summary)
    write_json(record, list(fits))
    write_receipt(receipt, layout, [layout.summary])


def _segments(counts: Counts, estimates: dict[str, Any], new: int) -> dict[str, Any]:
    cut = sum(counts.segments_by_drifter.values())
    ranked, failures = estimates["ranked"], estimates["failures"]
    later = {"not in the top": cut - ranked, "fit failed": len(failures)}
    return {
        "in": cut + sum(counts.segments_set_aside.values()),
        "out": ranked - len(failures),
        "fitted": new,
        "reused": ranked - new,
        "set_aside": total([counts.segments_set_aside, later]),
        "failures": failures,
    }


def _drifters(counts: Counts, estimates: dict[str, Any]) -> dict[str, Any]:
    failed = {one["name"] for one in estimates["failures"]}
    later = [
        {"name": id, "reason": "fit failed" if id in failed else "not in the top", "detail": ""}
        for id in sorted(counts.segments_by_drifter.keys() - set(estimates["ids"]))
    ]
    return {
        "in": counts.drifters_in,
        "out": len(estimates["ids"]),
        "set_aside": total([counts.reasons, *({one["reason"]: 1} for one in later)]),
        "details": counts.drifters_set_aside + later,
    }
