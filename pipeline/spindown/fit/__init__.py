"""The drifter models, compiled. `docs/architecture.md` describes the route.

From the outside in:

    outcomes     a batch of fits as plain values, for the journal and the stores
    segment      `fit_segment` and `Fit`
    diagnosis    the flags
    parts        the likelihood that has a model's parts
    tidal        the columns and the outputs of the tidal model
    energy       kinetic energies that are safe to average
    floor        the noise floor, from the other side of the spectrum
    shifted      the fits whose shift is integrated out, with any columns
    models       one model's estimate in the ocean's units; the stationary and the modulated fit
    columns      the parts that are linear in their variance, free or fixed
    tables       what the models of one segment share
    curve        a profile between its timescales: the maximum, and the ends of the interval
    profile      the integral over the shift, at each timescale
    interval     the ends of an unshifted model's interval
    sandwich     how much the correlation between frequencies widens an interval
    covariance   that correlation
    examination  what the flags and the sandwich need to know of a maximum
    search       the starting points
    optimiser    one local maximum
    likelihood   ℓ and its derivatives, from tables of node spectra
    nodes        those tables
    mixture      the weights that mix them
    closed_form  the one spectrum that needs no table
    transforms   the periodogram, the modulation and the tidal lines

`compiler`, `code_cache`, `precompile` and `example` turn these into machine code. `lanes` and
`products` are the arithmetic of the inner loops.
"""
