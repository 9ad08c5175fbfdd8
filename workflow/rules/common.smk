# The settings, paths and helpers that every rule file uses.

import sys
from pathlib import Path

from spindown.cli import workflow_home
from spindown.settings.loading import config_file
from spindown.stages import environment, versions
from spindown.stages.handlers import Handlers
from spindown.stages.planning import Plan
from spindown.stages.snakemake_internals import Internals

SNAKEMAKE = Internals(workflow)
MODULE = __name__ if SNAKEMAKE.is_module else ""

if MODULE:
    PLAN = Plan([], config, MODULE, SNAKEMAKE.is_main_process)
else:
    given_files, given_values = SNAKEMAKE.given_config()
    files = [config_file(workflow_home()), *given_files, *environment.offered_config_files()]
    PLAN = Plan(files, given_values, MODULE, SNAKEMAKE.is_main_process)
    SNAKEMAKE.rewrite_config_arguments(PLAN.without_secrets)

# Snakemake copies the command line into its log, and `config` into its report and each job.
sys.argv[:] = map(PLAN.without_secrets, sys.argv)
config = PLAN.settings.plain()

HANDLERS = Handlers(PLAN)
SETTINGS = PLAN.settings
LAYOUT = PLAN.layout
RESULTS = LAYOUT.root
LOGS = LAYOUT.logs
BENCHMARKS = LOGS / "benchmarks"

# For `--sdm conda`: the environment holds the pinned libraries, and jobs import this very package.
ENVIRONMENT = "../envs/jobs.yaml"
environment.offer_to_conda(workflow_home() / "envs" / "requirements.txt")


envvars:
    *environment.variables_for_jobs(MODULE),


wildcard_constraints:
    shard=r"\d{3}-of-\d{3}",


def run_if_out_of_date(name, after=()):
    """Return an input function that forces a job of this rule if its receipt does not hold.

    Every rule has one. The job waits for the files `after`, but they alone do not make it run.
    """

    def check(wildcards):
        SNAKEMAKE.keep_outputs_in_place(RESULTS)
        if not SNAKEMAKE.is_main_process:
            return list(after)
        this = getattr(rules, name)
        receipt = str(this.output.receipt).format(**wildcards)
        params = {
            key: value(wildcards) if callable(value) else value
            for key, value in this.params.items()
        }
        due = PLAN.is_out_of_date(Path(receipt), params) or SNAKEMAKE.is_forced(this)
        if due:
            # The summary counts the fits of the latest run, even of one that only draws.
            SNAKEMAKE.force([receipt, LAYOUT.receipt("summary")])
        # While an ancient input is being made, Snakemake overlooks every other reason to run this
        # job or any later one, such as those of a workflow that uses ours as a module.
        # `ancient` marks the very object that it is given, which other rules share: give it a copy.
        return [file if due or MODULE else ancient(f"{file}") for file in after]

    return check


def memory(megabytes):
    """Ask for this much, and for as much again with each retry."""
    return lambda wildcards, attempt: megabytes * attempt


def catalog():
    """Wait for the list of drifters, which decides what jobs there are."""
    return checkpoints.download.get().output.receipt


def from_catalog(fact):
    """Return a params function that waits for the list of drifters, and then asks for `fact`."""
    return lambda wildcards: catalog() and fact(wildcards)


shards = from_catalog(lambda wildcards: list(PLAN.shards()))

# With this input, a job that was due only because `download` was, is judged again after it.
after_catalog = from_catalog(lambda wildcards: [])


def each_shard(name):
    """Ask for a rule's receipt from every shard."""
    return lambda wildcards: [LAYOUT.receipt(name, shard) for shard in shards(wildcards)]


def spare_cores(wildcards):
    """Give a shard several threads only when there are more cores than shards."""
    if not SNAKEMAKE.runs_jobs_here():
        return 1
    return max(1, workflow.cores // len(shards(wildcards)))
