"""Damping timescales of inertial oscillations from ocean drifters.

The public Python interface is `fit_segment`, the names beside it here, and `spindown.whittle`.
Every other module is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from spindown.fit.segment import Fit, fit_segment
    from spindown.model.flags import Flag
    from spindown.settings.fitting import FitSettings

__version__ = "0.1.0"
__all__ = ["Fit", "FitSettings", "Flag", "fit_segment"]

_HOMES = {
    "Fit": "fit.segment",
    "fit_segment": "fit.segment",
    "Flag": "model.flags",
    "FitSettings": "settings.fitting",
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that planning a workflow does not wait for Numba."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    return globals()[name]
