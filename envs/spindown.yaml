# The environment that the rules name, for `snakemake --software-deployment-method conda`.
# Jobs import the spindown package from the installation that runs Snakemake.
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
