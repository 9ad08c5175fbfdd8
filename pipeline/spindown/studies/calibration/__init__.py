"""Do the estimates, intervals and flags mean what they say? See `docs/calibration.md`."""

OF_POOLING = (
    "pooled_accuracy",
    "weak_peaks",
    "no_oscillation",
    "segment_lengths",
    "added_tides",
)
OF_DEPENDENCE = ("pooled_coverage", "near_copies", "regression")
OF_SOURCES = ("products", "products_without_oscillation", "seen_again")
OF_FITS = ("coverage", "shift", "shift_of_strong_peak", "shift_of_weak_peak", "flags")
OF_CELLS = (*OF_POOLING, *OF_DEPENDENCE, *OF_SOURCES)
EXPERIMENTS = (*OF_CELLS, *OF_FITS, "position_noise", "holes", "decomposition")
VERSION = 3  # Raise it when a change here alters the results, so that the study runs again.
