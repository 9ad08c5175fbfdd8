"""The list of a run's figures. Light to import, because the workflow's rules read it."""

# Each file's stem, and the heading under which the reports show it.
FIGURES = {
    "atlas_map": "Damping timescale",
    "atlas_timescale": "Median timescales of the paper’s two models",
    "atlas_diagnostics": "Energy, frequency shift and the models compared",
    "latitude_profile": "Damping timescale by latitude",
    "residual_spectra": "How well the models fit, by frequency",
    "figure1_segments": "The most variable segments",
    "figure2_spectra": "Periodograms and fitted spectra",
    "figure3_comparison": "Stationary against modulated",
    "qq_plot": "The check of Gaussianity",
}
