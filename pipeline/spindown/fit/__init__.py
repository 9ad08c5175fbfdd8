"""The drifter models, compiled. `docs/architecture.md` describes the route.

From the outside in:

    outcomes     fits as plain values, for the journal and the stores
    segment      `fit_segment` and `Fit`
    diagnosis    the flags
    models       one model's estimate in the ocean's units; the stationary and the modulated fit
    tidal        the lines, floor and energies of the tidal model
    floor        the noise floor, from the other side of the spectrum
    shifted      the fits whose shift is integrated out, with any columns
    columns      the parts that are linear in their variance, free or fixed
    tables       what the models of one segment share
    profile      the integral over the shift, at each timescale
    interval     the ends of an unshifted model's interval
    sandwich     the correlation between frequencies
    search       the starting points
    optimiser    one local maximum
    likelihood   ℓ and its derivatives, from tables of node spectra
    mixture      those tables, and the weights that mix them
    closed_form  the one spectrum that needs no table
    transforms   the periodogram and the modulation
"""
