"""`report.html`: one file, with its figures, data, style and script inside."""

import base64
import io
import json
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import xarray as xr
from PIL import Image

from spindown.atlas.medians import Visits, censored_medians
from spindown.atlas.statistics import Estimates
from spindown.model.table import MODULATED, SHIFT, STATIONARY
from spindown.report import formatting
from spindown.report.estimates import is_pooled
from spindown.report.figures import FIGURES
from spindown.report.fitted_segment import FittedSegment
from spindown.report.models import in_reading_order, main_model, with_part
from spindown.report.pooled_summary import summarise_pooled
from spindown.stores.results import Results

_HEAVIEST_IMAGE = 700_000  # bytes
_WIDEST_IMAGE = 1440  # pixels


def render_page(
    results: Results,
    atlas: xr.Dataset,
    listed: Sequence[FittedSegment],
    viewer: Mapping[str, Any],
    figures: Path,
    settings: Mapping[str, Any],
) -> str:
    """Return the page.

    `listed` are the table's segments, `viewer` is their `viewer_data`, and the folder `figures`
    holds the PNG files.
    """
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("spindown.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.globals["exp"] = math.exp
    environment.filters["commas"] = "{:,}".format
    segments = results.segments
    names = [str(name) for name in segments["model"].values]
    pooled = results.summary["comparison"].get("pooled")
    return environment.get_template("report.html").render(
        fmt=formatting,
        summary=results.summary,
        notice=formatting.simulation_notice(segments["true_damping_timescale"].values),
        pooled=pooled,
        unpooled=results.settings.unpooled,
        median=None if pooled else _median(segments),
        models=names,
        columns=in_reading_order(names),
        shifted=with_part(names, SHIFT),
        main=main_model(names),
        modulated=MODULATED,
        stationary=STATIONARY,
        cell_degrees=180 / atlas.sizes["lat"],
        regions=list(_regions(atlas)),
        figures={name: _picture(figures / f"{name}.png", text) for name, text in FIGURES.items()},
        listed=listed,
        viewer=viewer,
        settings=settings,
        setting_rows=list(_flattened(settings)),
    )


def _median(segments: xr.Dataset) -> dict[str, Any]:
    """Return what the summary leaves out about the segments usable with both models."""
    estimates = Estimates(segments)
    kept, k = estimates.compared, list(segments["model"].values).index(MODULATED.name)
    cell = np.zeros(kept.sum(), dtype=int)
    visits = Visits.find(cell, estimates.drifter[kept])
    median = censored_medians(
        cell, visits, estimates.timescale[k, kept], estimates.at_cap[k, kept], 1
    )
    return {
        "drifters": visits.size.size,
        "is_lower_limit": bool(median.is_lower_limit[0]),
        "is_open": bool(np.isinf(median.upper[0])),
        "lower": float(median.lower[0]),
        "upper": float(median.upper[0]),
    }


def _regions(atlas: xr.Dataset) -> Iterator[dict[str, Any]]:
    """Yield each region's whole-year statistics, as numbers or as lists in the order of models."""
    names = [str(name) for name in atlas.data_vars if str(name).startswith("regional_")]
    regional = atlas[names].sel(drogue="all", season="year").load()
    for k in range(atlas.sizes["region"]):
        region = regional.isel(region=k)
        values = {
            str(name).removeprefix("regional_"): variable.values.tolist()
            for name, variable in region.variables.items()
        }
        if is_pooled(atlas):
            own = {
                name.removeprefix("pooled_"): values[name] for name in values if "pooled_" in name
            }
            values["pooled"] = summarise_pooled(own)
        yield values


def _picture(path: Path, heading: str) -> dict[str, Any]:
    """Return a PNG file as a data address; a heavy one is made smaller, and turned into a JPEG."""
    content, kind = path.read_bytes(), "png"
    with Image.open(path) as image:
        if len(content) > _HEAVIEST_IMAGE:
            image.thumbnail((_WIDEST_IMAGE, image.height))
            smaller, kind = io.BytesIO(), "jpeg"
            image.convert("RGB").save(smaller, kind, quality=88, subsampling=0)
            content = smaller.getvalue()
        width, height = image.size
    address = f"data:image/{kind};base64,{base64.b64encode(content).decode()}"
    return {"address": address, "width": width, "height": height, "heading": heading}


def _flattened(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Yield each setting's dotted name and its value as `config.yaml` would spell it."""
    for name, value in settings.items():
        if isinstance(value, Mapping) and value:
            yield from _flattened(value, f"{prefix}{name}.")
        else:
            # Reports are passed around, so a mirror's user name and password stay out.
            yield prefix + name, re.sub("://[^/]*@", "://", json.dumps(value, ensure_ascii=False))
