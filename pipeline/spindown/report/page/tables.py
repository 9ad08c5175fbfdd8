"""The page's small tables. Each is a list of rows, which it shows and offers as CSV."""

import csv
import io
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from spindown.model.flags import FLAG_MASKS
from spindown.model.table import MODULATED, STATIONARY, TIDAL
from spindown.report import estimates
from spindown.report.page.listing import contributes
from spindown.report.page.names import file_name, without_folders
from spindown.report.pooled_summary import summarise_pooled

Row: TypeAlias = dict[str, Any]

_PAPER = {
    "segments": 200,
    "modulated_wins": 146,
    "median_damping_timescale": {MODULATED.name: 3.42, STATIONARY.name: 1.29},
}
_FORMULA_SIGNS = ("=", "+", "-", "@", "\t", "\r")


def as_csv(rows: Sequence[Row]) -> str:
    """Quote all text, and keep a spreadsheet from running it as a formula, like segments.csv."""
    table = pd.DataFrame(rows).map(
        lambda one: f"'{one}" if isinstance(one, str) and one.startswith(_FORMULA_SIGNS) else one
    )
    text = io.StringIO()
    table.to_csv(text, index=False, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    return text.getvalue()


def regions(atlas: xr.Dataset) -> list[Row]:
    """Return each region's whole-year statistics, with a column for each model."""
    names = [name for name, one in atlas.items() if "region" in one.dims and "flag" not in one.dims]
    regional = atlas[names].sel(drogue="all", season="year").load()
    columns = {
        str(name): one.values for name, one in regional.coords.items() if one.dims == ("region",)
    }
    columns = {"region": columns.pop("region")} | columns
    for name, values in regional.items():
        short = str(name).removeprefix("regional_")
        if "model" in values.dims:
            for model in values["model"].values:
                columns[f"{short}_{model}"] = values.sel(model=model).values
        else:
            columns[short] = values.values
    return [
        {
            name: values[k].item() if values.dtype != object else values[k]
            for name, values in columns.items()
        }
        for k in range(atlas.sizes["region"])
    ]


def pooled_of(row: Row) -> dict[str, Any]:
    """Return a region's pooled timescale in the form that `summary.json` has."""
    return summarise_pooled(
        {name.removeprefix("pooled_"): row[name] for name in row if "pooled_" in name}
    )


def comparison(summary: Mapping[str, Any], models: Sequence[str]) -> list[Row]:
    """Return the medians of this run, and last those of the paper."""
    every, top = (summary["comparison"][scope]["every_fit"] for scope in ("all", "top_200"))
    groups = {
        "This run, usable": summary["comparison"]["all"]["usable"],
        "This run, every fit": every,
    }
    if top["segments"] < every["segments"]:
        groups["This run, the 200 most variable"] = top
    groups["The paper, its 200 most variable"] = _PAPER
    return [
        {"group": name}
        | {f"damping_timescale_{m}": one["median_damping_timescale"].get(m) for m in models}
        | {"modulated_wins": one["modulated_wins"], "segments": one["segments"]}
        for name, one in groups.items()
    ]


def flags(summary: Mapping[str, Any]) -> list[Row]:
    counts = summary["flags"]
    return [
        {"flag": flag} | {model: counts[model][flag] for model in counts}
        for flag in counts[MODULATED.name]
    ]


def named(entries: Sequence[Mapping[str, str]], source: str, are_files: bool = False) -> list[Row]:
    """Return the drifters that were set aside, or the files that failed, without any folder."""
    return [
        {
            "name": file_name(one["name"])
            if are_files and one["name"].startswith(("/", "~", "."))
            else without_folders(one["name"], source),
            "reason": one["reason"],
            "detail": without_folders(one["detail"], source),
        }
        for one in entries
    ]


def counts(
    summary: Mapping[str, Any], segments: xr.Dataset, atlas: xr.Dataset, unpooled: Sequence[str]
) -> list[Row]:
    """Follow the drifters, the segments and the days from the source to the result.

    A row is either a `stage`, with all that reached it, or a loss on the way to the next stage.
    """
    used = contributes(segments)
    last = "pooled" if estimates.is_pooled(atlas) else "usable"
    drifters, cut = summary["drifters"], summary["segments"]
    drifters_used = pd.unique(segments["id"].values[used]).size
    stages = {
        "drifters": [
            ("in the source", drifters["in"], drifters["set_aside"]),
            ("with a fitted segment", drifters["out"], {f"no segment {last}": None}),
            (last, drifters_used, {}),
        ],
        "segments": [
            ("cut", cut["in"], cut["set_aside"]),
            (
                "fitted",
                cut["out"],
                dict(_flagged(segments, unpooled)) if last == "pooled" else {"unusable": None},
            ),
            (last, int(used.sum()), {}),
        ],
    }
    if last == "pooled":
        cells = atlas.sel(drogue="all", season="year")
        mapped = cells["pooled_n_segments"].values[estimates.pooled(cells).answered].sum()
        stages["segments"][-1][2]["in a cell with too little data"] = None
        stages["segments"].append(("on the map", int(mapped), {}))
    if "pooled" in (days := summary.get("drifter_days", {})):
        stages["drifter-days"] = [
            ("read", round(days["read"]), {"in no segment": None}),
            ("in a segment", round(days["in_a_segment"]), {"not pooled": None}),
            ("pooled", round(days["pooled"]), {}),
        ]
    if dropped := summary["rows_dropped"]:
        read = summary["rows_read"]
        stages["rows"] = [("read", read, dropped), ("kept", read - sum(dropped.values()), {})]
    rows = []
    for unit, steps in stages.items():
        for k, (stage, count, losses) in enumerate(steps):
            rows.append({"unit": unit, "step": stage, "is_stage": True, "count": count})
            for reason, lost in losses.items():
                # None stands for all that did not reach the next stage.
                if lost := count - steps[k + 1][1] if lost is None else lost:
                    rows.append({"unit": unit, "step": reason, "is_stage": False, "count": lost})
    return rows


def _flagged(segments: xr.Dataset, unpooled: Sequence[str]) -> Iterator[tuple[str, int]]:
    """Count each segment that was not pooled once, under the commonest of its flags."""
    bits = segments["flags"].sel(model=TIDAL.name).values[~contributes(segments)]
    for flag in sorted(unpooled, key=lambda name: -np.count_nonzero(bits & FLAG_MASKS[name])):
        raised = bits & FLAG_MASKS[flag] > 0
        yield f"flag {flag}", int(raised.sum())
        bits = bits[~raised]
    yield "not pooled for another reason", bits.size
