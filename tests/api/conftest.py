import pytest

import spindown


@pytest.fixture(scope="session")
def drifters():
    return spindown.simulate_drifters(2)


@pytest.fixture(scope="session")
def segments(drifters):
    return spindown.fit_drifters(drifters, top=5)


@pytest.fixture(scope="session")
def atlas(segments):
    return spindown.build_atlas(segments, atlas={"min_segments": 1, "min_drifters": 1})
