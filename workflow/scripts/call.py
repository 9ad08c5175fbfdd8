"""Every rule's script: hand the job to the function that its `params.call` names."""

from spindown.stages.runner import run_job

run_job(snakemake)  # noqa: F821 (Snakemake defines it)
