"""The fast fit of the drifter model to one segment. `docs/method.md` describes the route.

`segment` is the way in. It tabulates the spectra of a few dozen Gaussians (`mixture`), from which
`likelihood` mixes any model spectrum. `search` finds the maxima with `optimiser`; `profile` and
`widening` make the interval, and `diagnosis` the flags.
"""

from spindown.ocean.fit.segment import Fit, fit_segment

__all__ = ["Fit", "fit_segment"]
