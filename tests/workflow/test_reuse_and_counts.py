"""What a second run must not reuse, and counts that add up over drifters."""

from dataclasses import replace

import numpy as np

from spindown.readers.gdp.writer import write_drifter
from spindown.stages import versions
from support.fleet import drifter, write_fleet
from support.workflow import run_stages, summary_of

QUICK = {"models": ["stationary", "modulated"]}


def test_a_new_setting_of_the_grid_grids_the_drifters_again(tmp_path):
    track = drifter(1, days=70)
    track.velocity[100] = 3
    source = write_drifter(track, tmp_path / "source").parent
    run_stages(tmp_path, source=source, fit=QUICK)
    assert summary_of(tmp_path)["rows_dropped"] == {}
    run_stages(tmp_path, source=source, fit=QUICK, grid={"max_speed": 2})
    assert summary_of(tmp_path)["rows_dropped"] == {"impossible speed": 1}


def test_a_new_version_of_the_fit_reuses_no_fit(tmp_path, monkeypatch):
    source = write_fleet(tmp_path / "source", [1], days=70)
    run_stages(tmp_path, source=source, fit=QUICK)
    monkeypatch.setattr(versions, "FITTING", versions.FITTING + 1)
    run_stages(tmp_path, source=source, fit=QUICK)
    segments = summary_of(tmp_path)["segments"]
    assert (segments["fitted"], segments["reused"]) == (1, 0)


def test_the_segments_set_aside_are_summed_over_drifters(tmp_path):
    source = write_fleet(tmp_path / "source", [1], days=70)
    for number in (2, 3, 4):
        track = drifter(number, days=70)
        missing = np.where(np.arange(track.time.size) // 24 % 3 == 1, np.nan, 0)
        write_drifter(replace(track, lat=track.lat + missing), source)
    run_stages(tmp_path, source=source, fit=QUICK)
    segments = summary_of(tmp_path)["segments"]
    assert segments["set_aside"] == {"too few samples observed": 3}
    assert (segments["in"], segments["out"]) == (4, 1)
