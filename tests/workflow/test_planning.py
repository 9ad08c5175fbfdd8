"""What Snakemake's processes decide before any job runs."""

import os
import sys
from unittest import mock

import pytest

from spindown.errors import SpindownError
from spindown.stages.environment import address_with_its_login
from spindown.stages.handlers import Handlers
from spindown.stages.planning import Plan
from spindown.stages.runner import run_stage
from spindown.stores.receipts import write_receipt
from support.fleet import write_fleet
from support.workflow import run_stages, summary_of


@pytest.fixture(autouse=True)
def apart(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with mock.patch.dict(os.environ), mock.patch("signal.signal"):
        yield


def plan(**config):
    return Plan([], config, "", is_main=True)


def test_a_clusters_job_has_the_settings_that_the_run_began_with(tmp_path):
    file = tmp_path / "config.yaml"
    file.write_text("segments: {periods: 40}\nselect: {start: 2020-02-01, ids: [007]}")
    main = Plan([file], {}, "", is_main=True)
    file.write_text("segments: {periods: 120}\nresults: elsewhere")
    assert Plan([file], {}, "", is_main=False).settings == main.settings


def test_a_login_reaches_the_download_and_nothing_else():
    run = plan(source="hourly", url="http://me:s3cret@127.0.0.1:1/gdp/")
    assert address_with_its_login(run.source["address"]) == "http://me:s3cret@127.0.0.1:1/gdp"
    assert "s3cret" not in str([run.settings, run.on_record, run.source])


def test_each_sources_address_is_among_the_params():
    mirrors = [{"erddap_url": f"http://127.0.0.1:1/{name}"} for name in "ab"]
    first, second = (plan(source="erddap", download=mirror) for mirror in mirrors)
    assert first.source != second.source
    assert first.on_record != second.on_record


def test_a_job_is_out_of_date_if_a_param_an_input_or_a_product_is_not_as_it_was():
    run = plan()
    layout, params = run.layout, {"version": 1}
    first, second = layout.receipt("first"), layout.receipt("second")
    write_receipt(first, layout, {}, [], {})
    layout.table.touch()
    write_receipt(second, layout, params, [first], {"products": [layout.table]})
    layout.table.unlink()
    assert plan().is_out_of_date(second, params)
    layout.table.touch()
    assert not run.is_out_of_date(second, params)
    assert run.is_out_of_date(second, {"version": 2})
    write_receipt(first, layout, {}, [], {})
    assert run.is_out_of_date(second, params)


def test_a_job_does_not_start_on_a_file_that_changed_after_the_run_was_planned():
    run = plan()
    layout, gathered = run.layout, run.layout.receipt("gather")
    layout.root.mkdir()
    layout.table.write_text("new")
    write_receipt(gathered, layout, {}, [], {"products": [layout.table]})
    layout.table.write_text("last")
    outputs, params = (
        {"receipt": layout.receipt("next")},
        {"call": "spindown.stages.summary.summarise"},
    )
    with pytest.raises(SpindownError, match=r"segments\.csv is damaged"):
        run_stage(run.settings.plain(), {"gathered": gathered}, outputs, params)


def test_a_run_stops_if_another_changed_the_results_while_it_was_planned(capsys):
    run = plan()
    receipt = run.layout.receipt("atlas")
    write_receipt(receipt, run.layout, {}, [], {})
    assert not run.is_out_of_date(receipt, {})
    write_receipt(receipt, run.layout, {"other": "settings"}, [], {})
    with pytest.raises(SystemExit):
        Handlers(run).start(refit=False)
    assert "Another run has just changed results" in capsys.readouterr().err


def test_a_report_of_earlier_estimates_is_pointed_out(tmp_path, capsys):
    run_stages(tmp_path, source=write_fleet(tmp_path / "source", [1]))
    run = plan()
    layout = run.layout
    (layout.root / "report.html").touch()
    write_receipt(layout.receipt("report"), layout, {}, [layout.receipt("gather")], {})
    write_receipt(layout.receipt("summary"), layout, {}, [], {"run": os.environ["SPINDOWN_RUN"]})
    Handlers(run).announce_results()
    assert "earlier estimates" not in capsys.readouterr().err
    write_receipt(layout.receipt("gather"), layout, {}, [], {})
    Handlers(run).announce_results()
    assert "these show earlier estimates: report.html" in capsys.readouterr().err


def test_a_forced_fit_reuses_nothing(tmp_path):
    source = write_fleet(tmp_path / "source", [1])
    run_stages(tmp_path, source=source)
    Handlers(plan()).start(refit=True)
    run_stages(tmp_path, source=source)
    assert summary_of(tmp_path)["segments"]["reused"] == 0


def test_windows_gets_one_line(monkeypatch, capsys):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        with pytest.raises(SystemExit):
            plan()
    (line,) = capsys.readouterr().err.splitlines()
    assert "WSL" in line


def test_a_run_fails_if_an_out_of_date_job_was_passed_over(capsys):
    run = plan()
    receipt = run.layout.receipt("report")
    write_receipt(receipt, run.layout, {"dpi": 200}, [], {})
    assert run.is_out_of_date(receipt, {"dpi": 50})
    Handlers(run).check_all_ran([str(run.layout.receipt("atlas"))])
    with pytest.raises(SystemExit):
        Handlers(run).check_all_ran([str(receipt)])
    assert "left an out-of-date job undone" in capsys.readouterr().err
    write_receipt(receipt, run.layout, {"dpi": 50}, [], {})
    Handlers(run).check_all_ran([str(receipt)])
