"""`segments.min_periods`, and the count of drifter-days. All drifters here are simulated."""

import json

import numpy as np
import pandas as pd
import pytest

import spindown
from support.fleet import as_table, drifter
from support.workflow import run_stages, segments_of, summary_of

# At 35° there are about 1.15 periods a day.
DAYS = {1: 90, 2: 30, 3: 20, 4: 11, 5: 5}
SHORT = {"min_periods": 15}


def fleet(days=DAYS):
    return pd.concat([as_table(drifter(number, length)) for number, length in days.items()])


def test_a_short_run_is_one_segment_that_is_pooled_but_ranks_last_and_has_no_median():
    without, segments = (
        spindown.fit_drifters(fleet()),
        spindown.fit_drifters(fleet(), segments=SHORT),
    )
    complete = segments["complete"].values
    assert complete.tolist() == [True, True, False, False]
    assert segments.isel(segment=complete).equals(without)
    short = segments.isel(segment=~complete).sortby("id")
    assert short["n_samples"].values.tolist() == [30 * 12, 20 * 12]
    np.testing.assert_allclose(short["periods"], abs(short["inertial_frequency"]) * [30, 20])
    assert short["pooled"].all()
    assert not short["usable"].any()


def test_the_advice_counts_what_the_setting_then_adds():
    short = fleet({number: DAYS[number] for number in (2, 3, 4, 5)})
    with pytest.raises(spindown.SpindownError, match="to 10 would add 3 short segments") as refusal:
        spindown.fit_drifters(short)
    assert 'segments={"min_periods": 10}' in str(refusal.value)
    assert spindown.fit_drifters(short, segments={"min_periods": 10}).sizes["segment"] == 3
    assert "would add 1 short segment," in spindown.fit_drifters(short, segments=SHORT).set_aside


@pytest.mark.parametrize("value", [9, 61])
def test_an_impossible_length_is_refused(value):
    with pytest.raises(spindown.SpindownError, match="min_periods"):
        spindown.fit_drifters(fleet(), segments={"min_periods": value})


def test_drifter_days_count_an_overlap_once():
    segments = spindown.fit_drifters(fleet(), segments=SHORT)
    first = segments.isel(segment=segments["id"] == "1")
    covered = float((first["start_sample"] + first["n_samples"]).max()) / 12 + 30 + 20
    days = json.loads(segments.summary)["drifter_days"]
    assert days == pytest.approx({"read": 156, "in_a_segment": covered, "pooled": covered}, abs=0.1)


def test_a_drifter_that_grows_into_a_complete_segment_loses_its_short_one(tmp_path):
    source = tmp_path / "buoy.csv"
    fleet({1: 30}).to_csv(source, index=False)
    assert "No segment is complete" in run_stages(tmp_path, source=source, segments=SHORT)
    assert summary_of(tmp_path)["comparison"]["pooled"]["segments"] == 1
    fleet({1: 70, 2: 20}).to_csv(source, index=False)
    lines = run_stages(tmp_path, source=source, segments={"min_periods": 30})
    assert segments_of(tmp_path)["complete"].values.tolist() == [True]
    assert '--config segments="{min_periods: 15}"' in lines
    assert "Drifter-days: 90 read" in lines
