# The jobs' environment under `--sdm conda`. Snakemake copies this file elsewhere, where a relative
# path would not hold, so rules/common.smk puts the path of the pinned libraries in a variable.
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - -r "${SPINDOWN_REQUIREMENTS}"
