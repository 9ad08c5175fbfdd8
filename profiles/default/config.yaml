# Snakemake applies this profile to every run, so that a killed run resumes by itself.
rerun-incomplete: true
# Spindown locks the results folder on its own, with a lock that ends with the process.
nolock: true
# The jobs are alike, so nothing is gained by solving for the best order.
scheduler: greedy
quiet: [rules, host]
