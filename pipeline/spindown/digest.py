"""Short, stable names for content."""

import hashlib
import json
from typing import Any

import numpy as np

_as_json = json.JSONEncoder(sort_keys=True).encode


def digest(*parts: Any) -> str:
    """Return 32 hex digits that depend only on `parts`: arrays, or anything JSON can hold."""
    state = hashlib.sha256()
    for part in parts:
        if isinstance(part, np.ndarray):
            state.update(f"{part.dtype.str}{part.shape}".encode())
            state.update(np.ascontiguousarray(part).data)
        else:
            state.update(_as_json(part).encode() + b"\0")
    return state.hexdigest()[:32]
