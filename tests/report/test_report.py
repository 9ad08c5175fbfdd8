import base64
import html
import re
import zlib
from dataclasses import replace
from datetime import UTC, datetime
from unittest import mock

import numpy as np
import pytest

from spindown import __version__
from spindown.atlas.pooling import pool_all
from spindown.errors import SpindownError
from spindown.model.flags import FLAG_MASKS
from spindown.model.table import COMPARED, MODELS, SHIFTED, DrifterModel
from spindown.report import fitted_segment, formatting
from spindown.report.figures import FIGURES
from spindown.report.layout import PageFigure
from spindown.report.segment import plot_segment, single_segment_figure
from spindown.report.standalone import segment_figure
from spindown.settings import Settings
from spindown.simulation.drifter import simulate_drifter
from spindown.stages.headline import headline
from spindown.stages.second_process import shared_tasks
from spindown.stores.results import Results
from spindown.tracks.segments import cut_segments
from support.fake_results import (
    AWKWARD_IDS,
    SOURCE,
    fitted_segments,
    small_fleet,
    write_atlas_and_report,
    write_results,
)
from support.workflow import ROOT

pytestmark = pytest.mark.filterwarnings("error")


def text_of(page, id):
    """Return the words in the element with this id."""
    inside = re.search(rf'<(\w+) id="{id}".*?>(.*?)</\1>', page, re.DOTALL)[2]
    return " ".join(html.unescape(re.sub("<.*?>", " ", inside)).split())


def closing_lines(folder):
    summary = Results(folder).summary | {"true_damping_timescale": None}
    summary["source"] = summary["source"] | {"simulated": True}
    summary["segments"] = summary["segments"] | {"fitted": 0, "reused": 0}
    return headline(summary, folder)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("results")
    faults = [
        {"name": "/home/me/<i>broken.nc", "reason": "unreadable", "detail": "/home/me/a is cut"}
    ]
    write_results(
        folder,
        *fitted_segments(small_fleet(AWKWARD_IDS)),
        source=SOURCE | {"name": "/home/me/buoys.csv"},
        faults=faults,
        incomplete={"message": "1 file could not be read."},
        rotation={"warning": "The circles turn the wrong way."},
    )
    return folder


def test_the_report_of_a_small_fleet(run):
    settings = Settings(
        source="hourly", url="https://user:secret@mirror.invalid/gdp", plots={"dpi": 50}
    )
    page = write_atlas_and_report(run, settings, with_pdfs=True).read_text(encoding="utf-8")
    segments = Results(run).segments

    for name in FIGURES:
        assert (run / "figures" / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert (run / "figures" / f"{name}.pdf").read_bytes().startswith(b"%PDF")
    pooled = pool_all(segments)["damping_timescale"]
    assert f"timescale is {pooled:.2f} days (95% interval: " in text_of(page, "answer")
    assert f"Pooled damping timescale: {pooled:.2f} days" in closing_lines(run)
    assert page.index('id="atlas_map"') < page.index('id="comparison"')
    assert "3.42 1.29 – – 146 of 200" in text_of(page, "comparison")
    assert "Simulated data. The true damping timescale is 3 days." in page
    assert "<i>broken.nc unreadable: a is cut" in text_of(page, "counts")
    assert text_of(page, "incomplete").startswith("1 file could not be read.")
    assert "turn the wrong way" in text_of(page, "rotation")
    assert closing_lines(run).startswith("\nWARNING: 1 file could not be read.")
    assert "WARNING: The circles turn the wrong way." in closing_lines(run)
    assert "mirror.invalid/gdp" in page
    assert not re.search(r'(src|href)="(?!data:|#)', page)

    assert "<b>" not in page
    assert page.count("</script>") == 2
    assert "all 5 simulated drifters in buoys.csv" in text_of(page, "coverage")
    assert f"Spindown {__version__}, on {datetime.now(UTC):%Y-%m-%d}" in text_of(page, "citation")
    assert "<title>Spindown: buoys.csv (simulated)</title>" in page
    unpacked = zlib.decompress(base64.b64decode(re.search('id="data".*?>(.*?)<', page)[1]))
    for private in ("/home/me", "secret", str(run.parent)):
        assert private not in page
        assert private.encode() not in unpacked


def test_the_report_of_one_unusable_segment_without_intervals_or_a_shift(tmp_path):
    settings = Settings(
        top=1,
        unusable=list(FLAG_MASKS),
        fit={"models": ["stationary", "modulated"], "intervals": False},
        atlas={"regions": {}},
        plots={"dpi": 50},
    )
    tracks = [replace(track, true_damping_timescale=np.nan) for track in small_fleet(["only"])]
    segments, gridded = fitted_segments(tracks, settings)
    segments["usable"].values[:] = False
    write_results(tmp_path, segments, gridded)
    page = write_atlas_and_report(tmp_path, settings).read_text(encoding="utf-8")
    assert text_of(page, "answer").startswith("No segment has a usable estimate")
    assert text_of(page, "method").startswith("The tidal model was not fitted")
    assert "The tidal model was not fitted" in closing_lines(tmp_path)
    assert "Shifted" not in page
    assert "Simulated data" not in page
    assert not re.search(
        r"\b(nan|None)\b", re.sub(r"data:\S+|<script.*", "", page, flags=re.DOTALL)
    )
    assert len(list((tmp_path / "figures").iterdir())) == len(FIGURES)


def test_a_new_entry_in_the_table_of_models_reaches_the_report(tmp_path, monkeypatch):
    entry = DrifterModel("novel", SHIFTED.parts, "the shifted model again", "#123456")
    monkeypatch.setitem(MODELS, entry.name, entry)
    settings = Settings(
        top=2,
        fit={"models": [*COMPARED, entry.name]},
        atlas={"regions": {"All": {}}},
        plots={"dpi": 50},
    )
    segments, gridded = fitted_segments(small_fleet(["only"]), settings)
    write_results(tmp_path, segments, gridded)
    with mock.patch.object(PageFigure, "draw"):  # Each figure is made, but saved blank.
        page = write_atlas_and_report(tmp_path, settings).read_text(encoding="utf-8")

    median = segments["damping_timescale"].sel(model="novel").median().item()
    assert f" {formatting.number(median)} " in text_of(page, "comparison")
    for table in ("comparison", "regions", "table", "flags"):
        assert "Novel" in text_of(page, table)
    assert entry.label in page
    assert '[data-model="novel"] { --colour: #123456; }' in page
    drawn = plot_segment(tmp_path, tmp_path / "segment.svg").read_text(encoding="utf-8")
    assert "novel: " in drawn
    assert "stroke: #123456" in drawn
    assert re.search(rf"novel .*\n.* {median:.2f} ", closing_lines(tmp_path))


def test_a_segment_is_found_by_its_drifter_and_its_place_in_time(run):
    table = Results(run).segments[["id", "start_time", "rank"]].to_dataframe()
    second = table[table["id"] == "$x^$"].sort_values("start_time")["rank"].iloc[1]
    written = plot_segment(run, None, drifter="$x^$", number=2)
    assert written == run / "figures" / f"segment-{second}.png"
    assert written.read_bytes().startswith(b"\x89PNG")


def test_a_segment_in_memory_is_drawn_with_every_fit(run):
    results = Results(run)
    figure = segment_figure(results.segments, 2, results.samples([2])[0])
    assert figure.axes[0].get_title("left").startswith("Rank 3, drifter")
    labels = [text.get_text() for text in figure.axes[-1].get_legend().get_texts()]
    assert [label.split(":")[0] for label in labels][:4] == [*results.segments["model"].values]
    (amplitude,) = figure.axes[3].lines
    assert 0.06 < np.sqrt(np.mean(amplitude.get_ydata() ** 2)) < 0.15  # The truth is 0.12 m/s.


@pytest.mark.parametrize("step_hours", [2, 6])
def test_the_floor_that_is_drawn_is_the_one_in_the_tidal_fit(step_hours):
    track = simulate_drifter(
        "a", np.random.default_rng(0), lat=50, lon=0, days=45, step_hours=step_hours
    )
    settings = Settings(top=1)
    segments, (gridded,) = fitted_segments([replace(track, velocity=None)], settings)
    samples = cut_segments(gridded, settings.segments)[0]

    def fitted(floor):
        return fitted_segment.fitted_segments(
            segments.assign(noise_floor=("segment", [floor])), [0], samples
        )[0]

    added = fitted(1e-3).spectra.expected["tidal"] - fitted(0.0).spectra.expected["tidal"]
    np.testing.assert_allclose(fitted(1e-3).noise_floor, added, atol=1e-12)
    assert fitted(0.0).noise_floor is None
    assert "noise floor" in [
        one.get_label() for one in single_segment_figure(fitted(1e-3)).axes[-1].lines
    ]


def test_a_segment_is_drawn_in_the_format_that_is_asked_for(run, tmp_path):
    written = plot_segment(run, tmp_path / "new" / "third.svg", rank=3)
    assert "Rank 3, drifter" in written.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"rank": 0}, "no segment of rank 0: its ranks run from 1 to"),
        ({"drifter": "lost"}, "no fitted segment of drifter lost"),
        ({"drifter": "=1+1", "number": 9}, "there is no number 9"),
        ({"drifter": "=1+1", "number": 0}, "there is no number 0"),
        ({"drifter": "=1+1", "rank": 1}, "not by both"),
    ],
)
def test_a_segment_that_is_not_there_is_explained(run, choice, message):
    with pytest.raises(SpindownError, match=message):
        plot_segment(run, None, **choice)


def test_an_unknown_format_is_refused(run, tmp_path):
    with pytest.raises(SpindownError, match=r"must end in \.png"):
        plot_segment(run, tmp_path / "plot.docx")


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("fork", [False, True])
def test_shared_tasks_come_back_in_order_and_an_error_is_not_lost(tmp_path, fork):
    with shared_tasks(fork) as tasks:
        for k in range(20):
            tasks.add(pow, k, 2)
        squares = tasks.results()
    assert squares == [k**2 for k in range(20)]
    with shared_tasks(fork) as tasks, pytest.raises(FileNotFoundError):
        _ = tasks.add((tmp_path / "no" / "folder").touch), tasks.results()


def test_every_figure_has_a_caption_for_snakemakes_report():
    captions = {path.stem for path in (ROOT / "workflow" / "report").glob("*.rst")}
    assert captions == {*FIGURES, "report", "workflow"}
