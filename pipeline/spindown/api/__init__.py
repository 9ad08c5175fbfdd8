"""The functions that `spindown` offers to Python: the workflow's own steps, in memory.

drifters        `read_drifters` and `simulate_drifters`
estimates       `fit_drifters` and `build_atlas`
groups          `pool` and `regress`
means           `segment_means`
decomposition   `decompose`
plots           `plot_atlas` and `plot_segment`
fleet           any source as a list of tracks
ragged          tracks as a Dataset, and back
fitted_tracks   the 2-hourly track behind a drifter's segments
labels          the groups and covariates that `by` and `on` name
arguments       settings, and results given as a Dataset or as a path
bars            progress
"""
