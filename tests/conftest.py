import os
from collections import Counter
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("quick", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("quick")

pytest_plugins = ["support.archive_fixtures"]

DATA_VARIABLE = "SPINDOWN_TEST_DATA"
NEEDS_DATA = f"needs real data: set {DATA_VARIABLE}, as docs/contributing.md describes"
LONGEST = ("tests/workflow/", "tests/studies/", "tests/release/", "tests/api/")


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="count a skipped test as failed")


def pytest_configure(config):
    if folder := os.environ.get(DATA_VARIABLE):
        for name in ("drifters", "reference"):
            if not Path(folder, name).is_dir():
                raise pytest.UsageError(
                    f"{DATA_VARIABLE} is {folder}, which has no folder {name}/. Unset it, or lay "
                    "the data out as docs/contributing.md describes."
                )


def pytest_collection_modifyitems(items):
    """Start the long tests first, so that no core waits for one at the end."""
    items.sort(key=lambda item: not item.nodeid.startswith(LONGEST))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    return _failed_if_skipped((yield), item.config)


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    return _failed_if_skipped((yield), collector.config)


def _failed_if_skipped(report, config):
    if report.skipped and config.getoption("--no-skips") and not hasattr(report, "wasxfail"):
        report.outcome, report.longrepr = "failed", f"--no-skips forbids: {report.longrepr[2]}"
    return report


def pytest_terminal_summary(terminalreporter):
    """Say what a run without the real data has left unchecked."""
    skipped = terminalreporter.stats.get("skipped", [])
    files = Counter(one.nodeid.split("::")[0] for one in skipped if NEEDS_DATA in one.longrepr[2])
    if files:
        terminalreporter.section(f"{files.total()} tests skipped for want of the real data")
        for file, count in sorted(files.items()):
            terminalreporter.line(f"{count:4} in {file}")


@pytest.fixture(scope="session")
def shared():
    """The folder that holds the real `drifters/` and the `reference/` values."""
    if not os.environ.get(DATA_VARIABLE):
        pytest.skip(NEEDS_DATA)
    return Path(os.environ[DATA_VARIABLE]).resolve()
