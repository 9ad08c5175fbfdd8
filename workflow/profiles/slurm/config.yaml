# Run on Slurm: `snakemake --profile workflow/profiles/slurm`, or `spindown run --profile slurm`.
# Each rule declares its threads, runtime and memory, and asks for more memory on each retry.
executor: slurm
jobs: 64
retries: 2
# Downloads run where Snakemake does, on the login node.
local-cores: 2
# Seconds to wait for a file to appear on a shared file system.
latency-wait: 60

default-resources:
  mem_mb: 1000 * attempt
  runtime: 30
  # slurm_account: my_account
  # slurm_partition: my_partition
