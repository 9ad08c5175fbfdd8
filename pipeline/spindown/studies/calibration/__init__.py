"""Do the intervals, the shift and the flags mean what they say? See `docs/calibration.md`."""

EXPERIMENTS = ("coverage", "shift", "shift_of_strong_peak", "flags", "holes")
VERSION = 1  # Raise it when a change here alters the results, so that the study runs again.
