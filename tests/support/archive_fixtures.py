"""Fixtures of the tests that read or download the archive."""

import numpy as np
import pytest

from support.mock_formats import DAY, wanderer
from support.mock_server import MockServer


@pytest.fixture(autouse=True)
def _no_proxy_for_loopback(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture
def server():
    with MockServer() as server:
        yield server


@pytest.fixture
def fleet():
    """Five simulated drifters: each state of the drogue, a 15-digit id, a missing value."""
    start = wanderer(1).time[0]
    tracks = [
        wanderer(2578, drogue_lost=start + 3 * DAY),
        wanderer(44001, drogue_lost=np.nan),
        wanderer(7702987, lon=179.9),
        wanderer(8707978, lat=-50),
        wanderer(300534065477080),
    ]
    tracks[3].lat[7] = np.nan
    return tracks
