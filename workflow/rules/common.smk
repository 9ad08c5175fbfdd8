# The settings, paths and helpers that every rule file uses.

from pathlib import Path

from spindown import __version__
from spindown.stages import versions
from spindown.stages.planning import Plan

HOME = Path(workflow.basedir)
ENVIRONMENT = HOME / "envs" / "spindown.yaml"

PLAN = Plan(HOME, workflow.config_settings.configfiles, workflow.config_settings.config)
SETTINGS = PLAN.settings
config.update(SETTINGS.plain())
if workflow.is_main_process:
    PLAN.void_stale_receipts()

RESULTS = PLAN.layout.root
LOGS = PLAN.layout.logs
WORK = PLAN.layout.work
RECEIPTS = PLAN.layout.receipts

# Stands for the finished stores. A new summary.json alone is no reason to draw again.
SEGMENTS = [RECEIPTS / "gather.json", ancient(RECEIPTS / "summary.json")]


wildcard_constraints:
    shard=r"\d{3}-of-\d{3}",


def memory(megabytes):
    """Ask for this much, and for as much again with each retry."""
    return lambda wildcards, attempt: megabytes * attempt


def catalog():
    """Wait for the list of drifters, which decides what jobs there are."""
    return checkpoints.download.get().output.receipt


def each_shard(name):
    """Ask for the file of this name from every shard."""
    return lambda wildcards: [RECEIPTS / shard / name for shard in PLAN.shards(catalog())]


def spare_cores(wildcards):
    """Give a shard several threads only when there are more cores than shards."""
    if workflow.non_local_exec or not workflow.is_main_process:
        return 1
    return max(1, workflow.cores // len(PLAN.shards(catalog())))
