# Spindown: damping timescales of inertial oscillations from ocean drifters.
# The settings are in config.yaml; `--config key=value` overrides them.


include: "workflow/Snakefile"


# Snakemake looks for the default target only in the file that it was given.
if not MODULE:
    SNAKEMAKE.set_default_target("all")
