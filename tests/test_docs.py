"""All the Python in the README and the docs, run exactly as it is printed."""

import re
import shutil

import pytest

import spindown
from support.manual import ROOT, python_blocks
from support.workflow import run_stages

RUN_ELSEWHERE = {"docs/whittle.md"}  # By tests/whittle/test_manual.py, which checks its answers.
PAGES = [
    page
    for path in sorted([*ROOT.glob("*.md"), *ROOT.glob("config/*.md"), *ROOT.glob("docs/*.md")])
    if python_blocks(path) and (page := path.relative_to(ROOT).as_posix()) not in RUN_ELSEWHERE
]

pytestmark = pytest.mark.xdist_group("docs")


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """What a reader has after a run of the workflow, only smaller."""
    folder = tmp_path_factory.mktemp("run")
    run_stages(folder, "atlas", source="demo", demo={"drifters": 2})
    return folder / "results"


@pytest.mark.parametrize("page", PAGES)
def test_the_page_runs(page, results, tmp_path, monkeypatch):
    shutil.copytree(results, tmp_path / "results")
    monkeypatch.chdir(tmp_path)
    names = {}
    for number, block in enumerate(python_blocks(page), start=1):
        exec(compile(block, f"{page}, block {number}", "exec"), names)
    if page == "docs/tutorial.md":
        assert_the_tutorial_is_true(**names)


def assert_the_tutorial_is_true(seasons, eddies, fleets, amplitude, **_):
    for factor, truth in [(seasons.sel(term="season=summer"), 1), (eddies, 1), (fleets, 2)]:
        assert factor.ratio_lower < truth < factor.ratio_upper
        assert factor.ratio.item() == pytest.approx(truth, rel=0.15)
    assert amplitude.max() > 3 * amplitude.median()


def test_the_pages_are_found():
    assert {"README.md", "docs/tutorial.md", "docs/python.md"} <= set(PAGES)


def test_every_public_name_is_in_the_reference():
    page = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    assert [name for name in spindown.__all__ if not re.search(rf"`{name}\b", page)] == []
