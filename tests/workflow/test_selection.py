"""Region, dates and drogue keep or drop whole segments."""

from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest

from spindown.files import read_json
from spindown.readers.gdp.writer import write_drifter
from spindown.settings import Settings
from spindown.settings.selection import SelectSettings
from spindown.stages.catalog import catalog_source
from spindown.stages.segment import segment_shard
from spindown.stores.columns import read_columns, take
from spindown.stores.layout import Layout
from support.fleet import drifter


@pytest.fixture(scope="module")
def cut(tmp_path_factory):
    folder = tmp_path_factory.mktemp("selection")
    eastward = drifter(1, days=300, lon=170, current=0.1)
    write_drifter(replace(eastward, drogue_lost=eastward.time[24 * 150]), folder)
    write_drifter(drifter(2), folder)
    run = Settings(results=tmp_path_factory.mktemp("results"))
    layout = Layout(run.results)
    catalog_source(layout.catalog, str(folder), None, folder, run.select, run.read, None, 1, run)

    def cut(**select):
        table, receipt = layout.work / "table.npz", layout.work / "receipt.json"
        chosen = SelectSettings(**select)
        segment_shard("000-of-001", table, receipt, run.grid, run.segments, chosen, run)
        return read_columns(table), read_json(receipt)["segments_set_aside"]

    return cut


def check(cut, select, rule):
    everything, _ = cut()
    wanted = rule(everything)
    kept, set_aside = cut(**select)
    assert 0 < wanted.sum() < wanted.size
    np.testing.assert_equal(kept, take(everything, wanted))
    assert sum(set_aside.values()) == (~wanted).sum()
    return set_aside


def test_a_region_across_the_dateline_goes_by_the_mean_position(cut):
    region = {"west": 176, "east": -176}
    set_aside = check(cut, {"region": region}, lambda table: np.abs(table["lon"]) >= 176)
    assert list(set_aside) == ["outside the region"]


def test_dates_go_by_the_middle_time_and_include_the_last_day(cut):
    table, _ = cut()
    middle = (table["start_time"] + table["end_time"]) / 2
    start, end = (datetime.fromtimestamp(middle[row], UTC).date() for row in (2, 4))
    days = middle // 86400
    check(cut, {"start": start, "end": end}, lambda _: (days >= days[2]) & (days <= days[4]))


@pytest.mark.parametrize(("drogue", "fraction"), [("drogued", 1), ("undrogued", 0)])
def test_an_unknown_or_changing_drogue_is_neither_drogued_nor_undrogued(cut, drogue, fraction):
    set_aside = check(cut, {"drogue": drogue}, lambda table: table["drogued_fraction"] == fraction)
    assert set(set_aside) == {"drogue unknown", f"not {drogue} throughout"}
