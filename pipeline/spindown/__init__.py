"""Damping timescales of inertial oscillations from ocean drifters.

    drifters = spindown.read_drifters("buoys.csv")
    segments = spindown.fit_drifters(drifters)
    atlas = spindown.build_atlas(segments)
    spindown.plot_atlas(atlas)

The public Python interface is the names in `__all__`, and `spindown.whittle`. Every other module
is internal.
"""

from importlib import import_module
from typing import Any

__version__ = "0.3.0"

_HOMES = {
    "read_drifters": "api.drifters",
    "simulate_drifters": "api.drifters",
    "fit_drifters": "api.estimates",
    "build_atlas": "api.estimates",
    "pool": "api.groups",
    "regress": "api.groups",
    "segment_means": "api.means",
    "decompose": "api.decomposition",
    "plot_atlas": "api.plots",
    "plot_segment": "api.plots",
    "SpindownError": "errors",
    "Fit": "fit.segment",
    "fit_segment": "fit.segment",
    "Flag": "model.flags",
    "FitSettings": "settings.fitting",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    """Import on first use, so that planning a workflow does not wait for Numba."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    """Offer the public names to tab completion before they have been imported."""
    return sorted({*globals(), *__all__})
