"""The functions that `spindown` offers to Python: the workflow's own steps, in memory.

drifters    `read_drifters` and `simulate_drifters`
estimates   `fit_drifters` and `build_atlas`
plots       `plot_atlas` and `plot_segment`
fleet       any source as a list of tracks
ragged      tracks as a Dataset, and back
arguments   settings, and results given as a Dataset or as a path
bars        progress
"""
