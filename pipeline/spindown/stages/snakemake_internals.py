"""All that the rules need of Snakemake and that it does not document.

A new Snakemake may change any of it. `pyproject.toml` therefore caps the version, and
`tests/workflow/test_snakemake_internals.py` has a test for each use.
"""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any


class Internals:
    """The undocumented parts of a Snakefile's `workflow` object."""

    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow
        self._keeps_outputs = False
        self.is_module: bool = not workflow.modifier.is_main_snakefile()
        # Snakemake parses the Snakefile again in each job on a cluster.
        self.is_main_process: bool = workflow.is_main_process

    def set_default_target(self, rule: str) -> None:
        """Snakemake ignores the directive `default_target` in an included file."""
        self._workflow.default_target = rule

    def given_config(self) -> tuple[list[Path], dict[str, Any]]:
        """Return the files of `--configfile` and the values of `--config`, which `config` mixes."""
        given = self._workflow.config_settings
        return list(given.configfiles), given.config

    def rewrite_config_arguments(self, rewrite: Callable[[str], str]) -> None:
        """Change the `--config` arguments that Snakemake writes into a cluster's job scripts."""
        given = self._workflow.config_settings
        given.config_args = [rewrite(argument) for argument in given.config_args]

    def runs_jobs_here(self) -> bool:
        """Tell whether the jobs share this machine's cores."""
        return self.is_main_process and not self._workflow.non_local_exec

    def force(self, files: Iterable[Path]) -> None:
        """Have the jobs that write these files run. Snakemake would judge by its own records."""
        self._workflow.dag.forcefiles.update(map(str, files))

    def is_forced(self, rule: Any) -> bool:
        """Tell whether the command line forces `rule`, an attribute of the Snakefile's `rules`."""
        return rule.rule in self._workflow.dag.forcerules

    def planned_outputs(self) -> set[Path]:
        """Return the outputs of all the jobs that the targets need, up to date or not."""
        return {Path(file) for job in self._workflow.dag.jobs for file in job.output}

    def keep_outputs_in_place(self, folder: Path) -> None:
        """Make no backup of the outputs under `folder` that are marked with `update`.

        Snakemake would copy each one before its job, and copy it back after a failure. A kill or a
        full disk during either copy leaves half a store. Our jobs need no backup, because they
        replace an output in one step. This can be called once the DAG is being built.
        """
        if self._keeps_outputs:
            return
        self._keeps_outputs = True
        records = self._workflow.persistence
        back_up, restore = records.backup_output, records.restore_output

        def is_ours(path: Path) -> bool:
            return path.is_relative_to(folder)

        records.backup_output = lambda path: None if is_ours(path) else back_up(path)
        records.restore_output = lambda path: path.exists() if is_ours(path) else restore(path)
