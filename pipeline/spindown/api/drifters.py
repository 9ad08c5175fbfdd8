"""Getting drifters: the user's own, or simulated ones."""

from typing import Any

import xarray as xr

from spindown.api.arguments import checked_settings
from spindown.api.fleet import Drifters, Fleet, read_fleet


def read_drifters(source: Drifters, **settings: Any) -> xr.Dataset:
    """Return drifters' fixes as they were read, before any cleaning or gridding.

    Parameters
    ----------
    source
        A file or a folder, a DataFrame with a row for each fix, a Dataset in any of CF's
        trajectory layouts (CloudDrift's and TrajAn's among them), or a list of these. Records
        that share an id are joined.
    **settings
        `read`, as in `config.yaml`: for instance ``read={"date_order": "dmy"}``.

    Returns
    -------
    xarray.Dataset
        A contiguous ragged array: `id` and `rowsize` along `traj`; `time` (UTC), `lat` and `lon`
        along `obs`, with `ve`, `vn` (m/s) and the drogue's state if the source has them.
        `dropped` counts each drifter's rows that had no time or position, or were marked as bad.
        The attribute `faults` lists the files that could not be read.

    Raises
    ------
    SpindownError
        If nothing can be read, or a column is ambiguous. The message names the setting to give.

    Examples
    --------
    >>> import pandas as pd, spindown
    >>> table = pd.DataFrame({
    ...     "buoy": ["A", "A", "A"],
    ...     "time": ["2024-05-01 00:00", "2024-05-01 01:00", "2024-05-01 02:00"],
    ...     "latitude": [43.10, None, 43.12],
    ...     "longitude": [-20.50, None, -20.48],
    ... })
    >>> drifters = spindown.read_drifters(table)
    >>> drifters.lat.values
    array([43.1 , 43.12])
    >>> drifters.dropped.item()
    '{"no position": 1}'
    """
    run = checked_settings(settings, "read_drifters", ["read"])
    return read_fleet(source, run.read).to_dataset()


def simulate_drifters(
    drifters: int = 40, *, damping_timescale: float = 3, seed: int = 2017
) -> xr.Dataset:
    """Return a simulated fleet, laid out as by `read_drifters`.

    It is the workflow's demo when `demo.damping_timescale` is set.

    The drifters follow ten routes, for 260 to 420 days each. They have tides, a shift of the
    inertial frequency, outages, and drogues that come off, but no errors of position.

    Parameters
    ----------
    drifters
        How many. A larger fleet contains a smaller one.
    damping_timescale
        The truth, in days: 0.1 to 100.
    seed
        Seeds every random draw.

    Examples
    --------
    >>> import spindown
    >>> drifters = spindown.simulate_drifters(2, damping_timescale=5)
    >>> drifters.true_damping_timescale.values
    array([5., 5.])
    """
    from spindown.sources.demo import demo_drifter  # Brings in Numba.

    given = {"drifters": drifters, "damping_timescale": damping_timescale, "seed": seed}
    demo = checked_settings({"demo": given}, "simulate_drifters", ["demo"]).demo
    tracks = [demo_drifter(number, demo) for number in range(demo.drifters)]
    return Fleet(tracks, "demo", {"demo": demo.plain()}).to_dataset()
