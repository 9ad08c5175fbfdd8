"""One experiment of the calibration study, on the tracks and backgrounds of a finished run."""

from pathlib import Path

import numpy as np
import pandas as pd

from spindown.arrays import Floats
from spindown.earth.coriolis import inertial_frequency
from spindown.errors import SpindownError
from spindown.files import written_aside
from spindown.model.table import MODULATED, PARAMETERS
from spindown.settings.fitting import CalibrationSettings
from spindown.simulation.series import meander
from spindown.stores.results import Results
from spindown.studies.calibration import (
    OF_CELLS,
    argos,
    dependence,
    experiments,
    outages,
    pooling,
    sources,
)
from spindown.studies.calibration.cells import Cells
from spindown.studies.calibration.decomposition import decomposition
from spindown.studies.calibration.experiments import Scenario
from spindown.whittle.parameters import Values

# The mean latitude of each made-up track, and how far it swings either way, in degrees.
_MEANDERS = ((4, 10), (10, 2), (-20, 1), (30, 1), (-45, 1), (65, 1))
_TOP_RANKED = 3
_OCEANS = 15  # How many fits lend their backgrounds to one track: the nearest in latitude.
_MOST_DRIFTERS = 4  # How many are punched with holes.
_REPEATS_PER_DRAW = 15  # One draw of holes refits dozens of segments.


def run_experiment(experiment: str, table: Path, settings: CalibrationSettings) -> None:
    """Write one experiment's table, with the fit's settings as they were in the run."""
    run = Results(table.parents[1])
    if experiment == "holes":
        ids = pd.unique(run.segments["id"].values)[:_MOST_DRIFTERS]
        draws = -(-settings.repeats // _REPEATS_PER_DRAW)
        rows = outages.holes(run.tracks(ids), run.settings, draws, settings.seed)
    elif experiment == "position_noise":
        rows = argos.position_noise(-(-settings.repeats // 3), settings.seed)
    elif experiment == "decomposition":
        rows = decomposition(Cells(run.settings, settings.repeats, settings.seed))
    elif experiment in OF_CELLS:
        cells = Cells(run.settings, settings.repeats, settings.seed)
        (home,) = (one for one in (pooling, dependence, sources) if hasattr(one, experiment))
        rows = getattr(home, experiment)(cells, run)
    else:
        trials = experiments.Trials(settings, run.settings.fit)
        rows = getattr(experiments, experiment)(scenarios(run), trials)
    rows["source"] = run.segments.attrs["source"]
    rows["source_is_simulated"] = run.simulated
    with written_aside(table) as aside:
        rows.to_csv(aside, index=False, float_format="%.4g")


def scenarios(run: Results) -> list[Scenario]:
    """Return tracks from the equator to 65°, then those of the run's top-ranked segments."""
    periods = run.settings.segments.periods
    tracks = {_name(mean, swing): meander(mean, swing, periods) for mean, swing in _MEANDERS}
    top = run.samples(range(min(_TOP_RANKED, run.segments.sizes["segment"])))
    tracks |= {f"rank {rank}": segment.lat for rank, segment in enumerate(top, start=1)}
    names = [*PARAMETERS, "inertial_frequency", "usable"]
    fits = run.segments.sel(model=MODULATED.name)[names].to_dataframe()
    fits = fits[fits["usable"].astype(bool)]
    if fits.empty:
        raise SpindownError(f"{run.folder} holds no usable fit to take backgrounds from.")
    return [Scenario(name, lat, _oceans_near(lat, fits)) for name, lat in tracks.items()]


def _name(mean: int, swing: int) -> str:
    return f"{abs(mean)}°{'N' if mean > 0 else 'S'} ± {swing}°"


def _oceans_near(latitude: Floats, fits: pd.DataFrame) -> tuple[Values, ...]:
    typical = np.abs(inertial_frequency(latitude)).mean()
    nearest = (fits["inertial_frequency"].abs() - typical).abs().nsmallest(_OCEANS).index
    return tuple(fits.loc[nearest].to_dict("records"))
