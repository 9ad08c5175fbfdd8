"""Numbers, positions and names as a reader sees them."""

from __future__ import annotations

import json
import math
import textwrap
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from typing import TYPE_CHECKING, Any

import numpy as np

from spindown.arrays import Floats
from spindown.settings.fitting import RunFitSettings

if TYPE_CHECKING:  # Snakemake's own process imports this module, and xarray is slow to import.
    import xarray as xr

MISSING = "–"
WHY_NOT_POOLED = (
    "The tidal model was not fitted, so nothing is pooled. Tides bias medians beyond 20°."
)
_LETTERS_IN_A_LINE = 110  # of a figure's notice
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def number(value: float | None, digits: int = 3) -> str:
    """Round to significant digits, without an exponent and with a proper minus sign."""
    if value is None or math.isnan(value):
        return MISSING
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    if value == 0:
        return "0"
    rounded = float(f"{value:.{digits}g}")
    magnitude = math.floor(math.log10(abs(rounded)))
    return f"{rounded:,.{max(digits - 1 - magnitude, 0)}f}".replace("-", "−")


def timescale(days: float, at_cap: bool) -> str:
    """Give a timescale, marked if it is only a lower limit."""
    return f"≥ {number(days)}" if at_cap else number(days)


def interval(lower: float, upper: float) -> str:
    """Give an interval, with more digits if it is narrow; or nothing if there is none."""
    if math.isnan(lower):
        return ""
    digits = 2 if upper > 1.2 * lower else 3 if upper > 1.01 * lower else 4
    return f"{number(lower, digits)}–{number(upper, digits)}"


def pooled_timescale(pooled: Mapping[str, Any]) -> tuple[str, str]:
    """Give a pooled timescale or its limit, and its interval; or two empty texts if it has none."""
    days, lower, upper = (pooled[f"damping_timescale{end}"] for end in ("", "_lower", "_upper"))
    at_least, at_most = (flag in pooled["flags"] for flag in ("lower_limit", "upper_limit"))
    if at_least or at_most:
        words, limit = ("at least", lower) if at_least else ("at most", upper)
        return f"{words} {number(limit)}" if limit else "", ""
    if days is None:
        return "", ""
    return number(days), "" if lower is None else interval(lower, upper or math.inf)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def most_variable(count: int, total: int) -> str:
    """Name the `count` most variable of the `total` segments that were fitted."""
    if count < total:
        return f"The {count:,} most variable segments"
    return f"All {count:,} fitted segments" if count > 1 else "The one fitted segment"


def latitude(degrees: float, decimals: int = 1) -> str:
    degrees = round(degrees, decimals)
    return f"{abs(degrees):g}°{'N' if degrees > 0 else 'S' if degrees < 0 else ''}"


def longitude(degrees: float, decimals: int = 1) -> str:
    degrees = round((degrees + 180) % 360 - 180, decimals)
    side = "" if abs(degrees) in (0, 180) else "E" if degrees > 0 else "W"
    return f"{abs(degrees):g}°{side}"


def date(seconds: float) -> str:
    """Give the UTC date of a time in seconds since 1970."""
    return (_EPOCH + timedelta(seconds=float(seconds))).date().isoformat()


def notice(results: xr.Dataset) -> str:
    """Return the lines that head every figure of these segments, or of this atlas."""
    truth = results["true_damping_timescale"].values
    if "n_fitted" in results:
        truth = truth[results["n_fitted"].values > 0]
    return notice_of(truth, fit_settings(results))


def notice_of(truth: Floats, fit: RunFitSettings) -> str:
    """Say that data are simulated, and warn of settings that can move the result."""
    warning = textwrap.wrap(fit.warning or "", _LETTERS_IN_A_LINE)
    return "\n".join([simulation_notice(truth), *warning]).strip()


def fit_settings(results: xr.Dataset) -> RunFitSettings:
    """Return the settings with which these segments, or those of this atlas, were fitted."""
    return RunFitSettings(**json.loads(results.attrs.get("settings", "{}")).get("fit", {}))


def simulation_notice(truth: Floats) -> str:
    """Say that data are simulated, given each segment's true timescale; nothing if all are real."""
    known = truth[np.isfinite(truth)]
    if not known.size:
        return ""
    kind = "Simulated" if known.size == truth.size else "Partly simulated"
    span = " to ".join(dict.fromkeys(f"{days:.3g}" for days in (known.min(), known.max())))
    return f"{kind} data. The true damping timescale is {span} day{'' if span == '1' else 's'}."
