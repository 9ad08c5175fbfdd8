"""The lines that end a run."""

from pathlib import Path
from typing import Any

from spindown.report.formatting import WHY_NOT_POOLED, counted, pooled_timescale
from spindown.stages.core.counts import listed

_FAULTS_SHOWN = 10
_PRODUCTS = {
    "report.html": "open this first",
    "segments.zarr": "every estimate (segments.csv is the same as a table)",
    "atlas.zarr": "the estimates gathered on a map",
    "segments.nc": "the estimates, as NetCDF",
    "atlas.nc": "the atlas, as NetCDF (atlas.csv is the same as a table)",
    "summary.json": "these figures, and where each drifter went",
    "figures": "PNG and PDF",
}


def headline(summary: dict[str, Any], results: Path) -> str:
    """Return the main figures of `summary.json`, its faults, and where the results are."""
    blocks = [
        _incomplete(summary),
        _counts(summary),
        _pooled(summary),
        _comparison(summary),
        _warnings(summary),
        _paths(results),
    ]
    return "\n" + "\n\n".join("\n".join(lines) for lines in blocks if lines) + "\n"


def _incomplete(summary: dict[str, Any]) -> list[str]:
    incomplete = summary.get("incomplete")
    return [f"WARNING: {incomplete['message']}"] if incomplete else []


def _counts(summary: dict[str, Any]) -> list[str]:
    drifters, segments, source = summary["drifters"], summary["segments"], summary["source"]
    label = " (SIMULATED data)" if source["simulated"] else ""
    lines = [
        f"{source['name']}{label}: {counted(segments['out'], 'segment')} from "
        f"{drifters['out']:,} of {counted(drifters['in'], 'drifter')}; "
        f"{segments['fitted']:,} fitted, {segments['reused']:,} reused."
    ]
    for name, counts in (("Drifters", drifters["set_aside"]), ("Segments", segments["set_aside"])):
        if counts:
            lines.append(f"{name} set aside: {listed(counts)}.")
    days = summary.get("drifter_days", {})
    if "pooled" in days:
        lines.append(
            f"Drifter-days: {days['read']:,.0f} read, {days['in_a_segment']:,.0f} in a segment, "
            f"{days['pooled']:,.0f} pooled."
        )
    if summary.get("short_runs"):
        lines.append(summary["short_runs"])
    return lines


def _pooled(summary: dict[str, Any]) -> list[str]:
    if not (pooled := summary["comparison"].get("pooled")):
        return [WHY_NOT_POOLED]
    days, interval = pooled_timescale(pooled)
    found = f"{days} days" if days else "none can be given"
    if "no_oscillation" in pooled["flags"]:
        found = "none, as there is no oscillation"
    if interval:
        found += f" (95% interval: {interval})"
    data = f"{counted(pooled['segments'], 'segment')} of {counted(pooled['drifters'], 'drifter')}"
    lines = [f"Pooled damping timescale: {found}, from {data}."]
    if days and pooled["segments"] > 1 and (independent := pooled.get("independent")):
        lines.append(
            f"  Segments that share their weather count as one, which leaves {independent:,.0f}."
        )
    if days and "tide_at_f" in pooled["flags"]:
        lines.append("  Treat it with care: f is too near a tide to tell the two apart.")
    return lines


def _comparison(summary: dict[str, Any]) -> list[str]:
    top, everything = summary["comparison"]["top_200"], summary["comparison"]["all"]
    if not everything["every_fit"]["segments"]:
        return ["No segment is complete, so there are no medians and no comparison of models."]
    rows = {"complete segments": everything["every_fit"], "usable segments": everything["usable"]}
    if top != everything:
        rows = {"the 200 most variable": top["every_fit"]} | rows
    models = everything["every_fit"]["median_damping_timescale"]
    lines = [f"Median damping timescale, days{''.join(f'{m:>12}' for m in models)}  modulated wins"]
    for name, figures in rows.items():
        medians = figures["median_damping_timescale"].values()
        cells = "".join(f"{'-':>12}" if one is None else f"{one:12.2f}" for one in medians)
        wins = f"{figures['modulated_wins']:,} of {figures['segments']:,}"
        lines.append(f"  {name:28}{cells}  {wins}")
    if (truth := summary["true_damping_timescale"]) is not None:
        lines.append(f"  The simulation's true timescale is {truth:.2f} days.")
    return lines


def _warnings(summary: dict[str, Any]) -> list[str]:
    faults = summary["faults"]
    lines = [f"WARNING: {one['name']}, {one['reason']}: {one['detail']}" for one in faults]
    if len(lines) > _FAULTS_SHOWN:
        lines[_FAULTS_SHOWN:] = [f"summary.json lists {len(lines) - _FAULTS_SHOWN:,} more faults."]
    rotation = summary.get("rotation", {}).get("warning")
    doubts = rotation, summary.get("rows_warning"), summary.get("settings_warning")
    lines += [f"WARNING: {doubt}" for doubt in doubts if doubt]
    return lines


def _paths(results: Path) -> list[str]:
    there = {name: use for name, use in _PRODUCTS.items() if (results / name).exists()}
    return [f"Results are in {results}:", *(f"  {name:15}{use}" for name, use in there.items())]
