"""`report.html`: one file, with its figures, data, style and script inside."""

import base64
import io
import math
import re
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any

import jinja2
import xarray as xr
from markupsafe import Markup, escape
from PIL import Image

from spindown.model.flags import ALWAYS_LEFT_OUT, FLAG_MASKS
from spindown.model.table import MODULATED
from spindown.report import formatting
from spindown.report.contrasts import BAND_DEGREES
from spindown.report.figures import FIGURES
from spindown.report.models import in_reading_order, is_complete, main_model
from spindown.report.page import glossary, names, tables
from spindown.report.page.coverage import coverage, median_interval
from spindown.report.page.listing import Listing, segment_table
from spindown.report.page.packing import pack
from spindown.stores.results import Results

_HEAVIEST_IMAGE = 400_000  # bytes
_WIDEST_IMAGE = 1440  # pixels
# A setting in a message for the terminal: `a.b`, `a={...}` or `--config a="{...}"`.
_SETTING = re.compile(r'(--config )?\w+="?\{.*?\}"?|\b[a-z]+\.[a-z_]+')


def render_page(
    results: Results,
    atlas: xr.Dataset,
    cells: Mapping[str, Any],
    listing: Listing,
    drawn: Sequence[Mapping[str, Any]],
    ratios: list[tables.Row],
    settings: Mapping[str, Any],
) -> str:
    """Return the page, whose figures must have been saved.

    `cells` come from `live_map`, and `drawn` from `curves`.
    """
    segments, summary = results.segments, results.summary
    source = summary["source"]["name"]
    models = [str(name) for name in segments["model"].values]
    pooled = summary["comparison"].get("pooled")
    left_out = {name: [*settings[name], *ALWAYS_LEFT_OUT] for name in ("unusable", "unpooled")}
    rows = {
        "regions": tables.regions(atlas),
        "ratios": ratios,
        "comparison": tables.comparison(summary, models),
        "counts": tables.counts(summary, segments, atlas, left_out["unpooled"]),
        "flags": tables.flags(summary),
        "faults": tables.named(summary["faults"], source, are_files=True),
        "set-aside": tables.named(summary["drifters"]["details"], source),
        "settings": [{"setting": name, "value": one} for name, one in names.setting_rows(settings)],
    }
    data: dict[str, Any] = {
        "map": cells,
        "segments": segment_table(segments, listing),
        "drawn": drawn,
        "tables": {name: tables.as_csv(own) for name, own in rows.items()},
        "setAside": [list(row.values()) for row in rows["set-aside"]],
        "main": main_model(models).name,
        "flags": FLAG_MASKS,
        "advice": {flag: one.advice for flag, one in glossary.FLAGS.items()},
        "marks": glossary.MARKS,
        "simulated": results.simulated,
        "settings": {name: settings[name] for name in ("atlas", "plots", "segments")} | left_out,
    }
    warnings = {
        "incomplete": (summary.get("incomplete") or {}).get("message"),
        "rotation": summary.get("rotation", {}).get("warning"),
        "rows-lost": summary.get("rows_warning"),
        "fit-settings": formatting.fit_settings(segments).warning,
    }
    return _template().render(
        summary=summary,
        source=names.file_name(source),
        today=datetime.now(UTC).date().isoformat(),
        notice=formatting.simulation_notice(segments["true_damping_timescale"].values),
        warnings={id: names.without_folders(one, source) for id, one in warnings.items() if one},
        covered=coverage(segments),
        pooled=pooled,
        median=None if pooled else median_interval(segments),
        short=int((~is_complete(segments)).sum()),
        models=in_reading_order(models),
        main=main_model(models),
        layers=cells["layers"],
        marks=cells["marks"],
        menus={
            "season": _held(atlas["n_fitted"].sel(drogue="all")),
            "drogue": _held(atlas["n_fitted"].sel(season="year")),
        },
        changed=names.changed_settings(settings),
        degrees=cells["degrees"],
        tables=rows,
        picture=lambda name: _picture(results.folder / "figures" / f"{name}.png", FIGURES[name]),
        settings=settings,
        **left_out,
        packed=Markup(pack(data)),
    )


def _held(counts: xr.DataArray) -> dict[str, bool]:
    """Tell, for each season or drogue, whether any cell holds a segment."""
    return counts.any(["lat", "lon"]).to_series().to_dict()


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__name__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals |= {
        "BAND_DEGREES": BAND_DEGREES,
        "exp": math.exp,
        "fmt": formatting,
        "glossary": glossary,
        "modulated": MODULATED,
        "pooled_of": tables.pooled_of,
    }
    environment.filters |= {
        "commas": "{:,}".format,
        "mark_settings": partial(_SETTING.sub, r"`\g<0>`"),
        "with_code": _with_code,
    }
    return environment.get_template("report.html")


def _with_code(text: str) -> Markup:
    return Markup(re.sub("`(.+?)`", r"<code>\1</code>", str(escape(text))))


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
