"""A pooled timescale as JSON types, for `summary.json` and the page's tables."""

import math
from collections.abc import Mapping
from typing import Any

from spindown.atlas.pooling import CellFlag


def summarise_pooled(values: Mapping[str, Any]) -> dict[str, Any]:
    """Take the atlas's `pooled_` variables for one place, by their names without that prefix.

    What is NaN or infinite becomes None, and the flags become a list of names.
    """
    numbers = ["damping_timescale", "damping_timescale_lower", "damping_timescale_upper", "spread"]
    return {
        **{name: float(values[name]) if math.isfinite(values[name]) else None for name in numbers},
        "segments": int(values["n_segments"]),
        "drifters": int(values["n_drifters"]),
        "independent": float(values["n_independent"]),
        "flags": [
            name.lower() for name, bit in CellFlag.__members__.items() if values["flags"] & bit
        ],
    }
