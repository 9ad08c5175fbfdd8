"""How far does a run's own timescale move with the method? See `docs/robustness.md`."""

VERSION = 1  # Raise it when a change here alters the results, so that the study runs again.
