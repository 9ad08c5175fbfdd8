"""Pausing the collector of reference cycles."""

import gc

from spindown.garbage import no_collection


def test_the_collector_runs_again_after_two_pauses_that_overlap(monkeypatch):
    first = no_collection()
    first.__enter__()
    assert not gc.isenabled()

    def paused_a_moment_ago():  # As if another thread's pause ended just after this look.
        first.__exit__(None, None, None)
        return False

    with monkeypatch.context() as patch:
        patch.setattr(gc, "isenabled", paused_a_moment_ago)
        with no_collection():
            pass
    assert gc.isenabled()
