# The names that `__init__.py` imports on first use, for editors and type checkers.
from spindown.api.decomposition import decompose as decompose
from spindown.api.drifters import read_drifters as read_drifters
from spindown.api.drifters import simulate_drifters as simulate_drifters
from spindown.api.estimates import build_atlas as build_atlas
from spindown.api.estimates import fit_drifters as fit_drifters
from spindown.api.groups import pool as pool
from spindown.api.groups import regress as regress
from spindown.api.means import segment_means as segment_means
from spindown.api.plots import plot_atlas as plot_atlas
from spindown.api.plots import plot_segment as plot_segment
from spindown.errors import SpindownError as SpindownError
from spindown.fit.segment import Fit as Fit
from spindown.fit.segment import fit_segment as fit_segment
from spindown.model.flags import Flag as Flag
from spindown.settings.fitting import FitSettings as FitSettings

__version__: str
