import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("quick", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("quick")

pytest_plugins = ["support.archive_fixtures"]

DATA_VARIABLE = "SPINDOWN_TEST_DATA"
LONGEST = ("tests/workflow/", "tests/studies/", "tests/release/", "tests/api/")


def pytest_collection_modifyitems(items):
    """Start the long tests first, so that no core waits for one at the end."""
    items.sort(key=lambda item: not item.nodeid.startswith(LONGEST))


@pytest.fixture(scope="session")
def shared():
    """The folder that holds the real `drifters/` and the `reference/` values."""
    if not os.environ.get(DATA_VARIABLE):
        pytest.skip(f"needs real data: set {DATA_VARIABLE} to the folder with drifters/")
    return Path(os.environ[DATA_VARIABLE]).resolve()
