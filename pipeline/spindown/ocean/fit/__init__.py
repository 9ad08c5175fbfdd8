"""The fast fit of the drifter model to one segment. `docs/method.md` describes the route.

From the outside in:

    segment      `fit_segment` and `Fit`
    diagnosis    the flags
    surface      one model: its best fit in the ocean's units, and its interval
    landscape    what the models share
    profile      the ends of an interval
    widening     the correlation between frequencies
    search       where climbs start
    optimiser    one climb
    likelihood   ℓ and its derivatives, from tables of node spectra
    mixture      those tables, and the weights that mix them
    closed_form  the one spectrum that needs no table
    transforms   the periodogram and the modulation
"""

from spindown.ocean.fit.segment import Fit, fit_segment

__all__ = ["Fit", "fit_segment"]
