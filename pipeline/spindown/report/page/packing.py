"""The page's data as one piece of text, which `unpack` in `templates/data.js` reads."""

import base64
import json
import math
import zlib
from typing import Any

import numpy as np

from spindown.arrays import Floats

_STEPS = 1023  # across a curve's range: more than a chart has pixels
_QUICK = 3  # zlib's level. The default takes twice as long, to save 3%.


def pack(data: Any) -> str:
    """Compress JSON types and NumPy arrays, which keep their type and lose their shape.

    The bytes are one line of JSON, and then each array in the order in which the JSON names them.
    An array is stored as all its first bytes, then all its second ones, and so on, which compresses
    better.
    """
    arrays = []

    def set_aside(array: np.ndarray) -> dict[str, Any]:
        kind = "u1" if array.dtype == bool else array.dtype.str[1:].replace("i8", "i4")
        values = array.astype(f"<{kind}").ravel()
        arrays.append(values.view(np.uint8).reshape(-1, values.itemsize).T.tobytes())
        return {"$array": kind, "length": values.size}

    text = json.dumps(data, default=set_aside, separators=(",", ":"), allow_nan=False)
    return base64.b64encode(
        zlib.compress(b"".join([f"{text}\n".encode(), *arrays]), _QUICK)
    ).decode()


def curves(rows: Floats) -> list[dict[str, Any]]:
    """Round each row to equal steps across its range, for drawing. A NaN becomes -1."""
    low, high = np.fmin.reduce(rows, axis=1), np.fmax.reduce(rows, axis=1)
    step = np.where(high > low, (high - low) / _STEPS, 1.0)
    steps = np.fmax(np.rint((rows - low[:, np.newaxis]) / step[:, np.newaxis]), -1).astype(np.int16)
    return [
        {
            "$curve": own,
            "low": 0.0 if math.isnan(least) else round(least, 4),
            "step": float(f"{size:.5g}"),
        }
        for own, least, size in zip(steps, low.tolist(), step.tolist(), strict=True)
    ]
