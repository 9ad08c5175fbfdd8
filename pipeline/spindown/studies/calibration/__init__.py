"""Do the estimates, intervals and flags mean what they say? See `docs/calibration.md`."""

OF_POOLING = (
    "pooled_accuracy",
    "weak_peaks",
    "no_oscillation",
    "pooled_coverage",
    "six_hourly",
    "added_tides",
)
OF_SOURCES = ("products", "products_without_oscillation", "seen_again")
OF_FITS = ("coverage", "shift", "shift_of_strong_peak", "shift_of_weak_peak", "flags")
EXPERIMENTS = (*OF_POOLING, *OF_SOURCES, *OF_FITS, "position_noise", "holes", "decomposition")
VERSION = 3  # Raise it when a change here alters the results, so that the study runs again.
