# Spindown in a conda environment: `conda env create -f envs/spindown.yaml`.
# Snakemake's `--sdm conda` uses workflow/envs/jobs.yaml instead.
name: spindown
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - -r requirements.txt
      - -e ..
