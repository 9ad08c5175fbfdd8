"""Each undocumented part of Snakemake that the rules use. A failure names the one that changed."""

import json

import pytest

from support.workflow import run_snakemake

pytestmark = pytest.mark.xdist_group("snakemake internals")

SNAKEFILE = """
import json
from pathlib import Path
from spindown.stages.snakemake_internals import Internals

SNAKEMAKE = Internals(workflow)

def note(name, use):
    try:
        value = use()
    except Exception as error:
        value = repr(error)
    Path(f"{name}.json").write_text(json.dumps(value, default=str))

def while_planning(wildcards):
    note("force", lambda: SNAKEMAKE.force([Path("forced")]))
    note("keep_outputs_in_place", lambda: SNAKEMAKE.keep_outputs_in_place(Path("ours")))
    note("is_forced", lambda: [SNAKEMAKE.is_forced(one) for one in (rules.fails, rules.forced)])
    note("runs_jobs_here", SNAKEMAKE.runs_jobs_here)
    return []

module inner:
    snakefile: "inner.smk"

use rule * from inner

rule forced:
    input: while_planning
    output: "forced"
    shell: "echo again > {output}"

rule fails:
    input: "forced"
    output: update("ours/kept"), update("theirs")
    shell: "find .snakemake/backups -type f > backups; echo new | tee {output}; false"

onstart:
    note("planned_outputs", lambda: sorted(SNAKEMAKE.planned_outputs()))

note("set_default_target", lambda: SNAKEMAKE.set_default_target("fails"))
note("is_main_process", lambda: SNAKEMAKE.is_main_process)
note("given_config", lambda: [file.name for file in SNAKEMAKE.given_config()[0]]
    + [SNAKEMAKE.given_config()[1]])
note("rewrite_config_arguments", lambda: SNAKEMAKE.rewrite_config_arguments(str.upper)
    or workflow.spawned_job_args_factory.workflow_property_to_arg("config_settings.config_args"))
note("is_module", lambda: [SNAKEMAKE.is_module, Path("inner").read_text()])
"""
INNER = """
from spindown.stages.snakemake_internals import Internals
open("inner", "w").write(f"{Internals(workflow).is_module} {__name__}")
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("internals")
    (folder / "ours").mkdir()
    files = {"Snakefile": SNAKEFILE, "inner.smk": INNER, "given.yaml": "other: 1"}
    for name, text in (files | dict.fromkeys(["forced", "ours/kept", "theirs"], "old")).items():
        (folder / name).write_text(text)
    arguments = "--cores 1 --forcerun fails --configfile given.yaml --config key=secret"
    print(run_snakemake(folder, arguments.split(), check=False).stdout)
    return folder


@pytest.mark.parametrize(
    ("use", "expected"),
    [
        ("is_module", [False, "True inner"]),
        ("is_main_process", True),
        ("given_config", ["given.yaml", {"key": "secret"}]),
        ("rewrite_config_arguments", "--config-args 'KEY=SECRET'"),
        ("runs_jobs_here", True),
        ("is_forced", [True, False]),
        ("planned_outputs", ["forced", "ours/kept", "theirs"]),
    ],
)
def test_snakemake_still_answers(folder, use, expected):
    assert json.loads((folder / f"{use}.json").read_text()) == expected


def test_set_default_target(folder):
    assert (folder / "backups").exists()


def test_force(folder):
    assert (folder / "forced").read_text() == "again\n"


def test_keep_outputs_in_place(folder):
    assert (folder / "backups").read_text().split() == [".snakemake/backups/theirs"]
    assert [(folder / name).read_text() for name in ("ours/kept", "theirs")] == ["new\n", "old"]
