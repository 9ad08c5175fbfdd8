"""The report's tables, charts, downloads and printed form, in Chromium."""

import io
import re
from unicodedata import normalize

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect
from pypdf import PdfReader

from spindown.stores.results import Results
from spindown.stores.zarr_store import open_store

pytestmark = [pytest.mark.browser, pytest.mark.xdist_group("browser")]

UNUSABLE_RANK = 2
TOP = "#list=top"


@pytest.fixture(scope="module")
def table(world):
    columns = ["rank", "id", "lat", "pooled", "damping_timescale"]
    return Results(world).segments[columns].sel(model="modulated").to_dataframe().set_index("rank")


@pytest.fixture
def page(open_report, world):
    with open_report(world, link=TOP) as page:
        yield page


def visible_ranks(page):
    return [
        int(text.split()[0]) for text in page.locator("#table td:first-child").all_inner_texts()
    ]


def downloaded(page, name):
    with page.expect_download() as download:
        page.click(f"[data-csv={name}]")
    return pd.read_csv(download.value.path(), dtype={"id": str})


@pytest.mark.parametrize("screen", ["laptop", "phone"])
def test_the_page_reads_well(open_report, world, screen):
    with open_report(world, screen) as page:
        width = page.viewport_size["width"]
        expect(page.locator("#answer")).to_be_in_viewport(ratio=1)
        page.locator("#settings summary").click()
        assert page.evaluate("document.documentElement.scrollWidth") == width
        for element in page.locator("img, canvas, .scroll, figure > svg").all():
            box = element.bounding_box()
            assert 0.2 * width < box["width"] <= width - box["x"]
        sizes = page.locator("p, td, figcaption, text").evaluate_all(
            "(elements) => elements.map((one) => parseFloat(getComputedStyle(one).fontSize))"
        )
        assert min(sizes) >= 12
        assert re.findall(r"\s[\w°()]+[.,][A-Z]\w*", page.inner_text("body")) == []
        assert page.locator("table:visible :is(th, td):not(:visible)").count() == 0
        assert (page.locator(".overflows > #regions").count() == 1) == (screen == "phone")


def test_a_tapped_figure_opens_at_the_part_that_was_tapped(open_report, world):
    with open_report(world, "phone") as page:
        image = page.locator("#figure2_spectra img")
        image.scroll_into_view_if_needed()
        before = image.bounding_box()
        image.tap(position={"x": 0.75 * before["width"], "y": 0.7 * before["height"]})
        after = image.bounding_box()
        assert after["width"] > 800
        assert after["x"] + 0.75 * after["width"] == pytest.approx(180, abs=20)
        assert 0 < after["y"] + 0.7 * after["height"] < 800
        assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_the_table_sorts_by_value(page, table):
    for heading, column in [("Modulated", "damping_timescale"), ("Lat", "lat")]:
        button = page.get_by_role("button", name=re.compile(f"^{heading}"))
        button.click()
        assert len(visible_ranks(page)) == len(table)
        assert table[column][visible_ranks(page)].is_monotonic_increasing
        button.click()
        assert table[column][visible_ranks(page)].is_monotonic_decreasing


def test_the_charts_follow_the_filter(page, table):
    page.fill("#filter", "<B>x")
    assert visible_ranks(page) == table.index[table["id"] == "<b>x</b>"].tolist()
    expect(page.locator("#picked-title")).to_contain_text("drifter <b>x</b>")
    page.fill("#filter", "weak_kernel")
    assert visible_ranks(page) == [UNUSABLE_RANK]
    page.check("#used-only")
    expect(page.locator("#picked")).to_be_hidden()
    page.fill("#filter", "brief")
    expect(page.locator("#shown")).to_have_text(re.compile("set aside, as too short: it lasts 3"))
    page.fill("#filter", "")
    assert visible_ranks(page) == table.index[table["pooled"]].tolist()


def test_each_row_draws_its_own_segment_after_sorting(page, table):
    drawn = set()
    page.get_by_role("button", name="Drifter").click()
    page.locator("#table td").first.click()
    for rank in visible_ranks(page):
        assert page.text_content("#picked-title") == f"Rank {rank}, drifter {table['id'][rank]}"
        estimate = page.text_content("#estimates [data-model=modulated]")
        assert f"{table['damping_timescale'][rank]:.3g}" in estimate
        curves = page.locator("path:is(.east, .north, .periodogram, .fit)").evaluate_all(
            "(paths) => paths.map((path) => path.getAttribute('d'))"
        )
        assert [curve.count("L") > 30 for curve in curves] == [True] * 7
        drawn.add(tuple(curves))
        page.keyboard.press("ArrowDown")
    assert len(drawn) == len(table)
    assert page.locator("b").count() == 0
    assert not re.search(r"−0\.0\b|NaN|undefined", page.inner_text("body"))
    page.keyboard.press("Home")
    page.keyboard.press("Tab")
    assert page.evaluate("document.activeElement.closest('#table')") is None


def test_the_downloads_equal_the_stores(page, world):
    segments, found = Results(world).segments, downloaded(page, "segments")
    ids = segments["id"].values
    assert found.pop("id").tolist() == [f"'{id}" if id[0] == "=" else id for id in ids]
    for name, values in found.items():
        variable, _, model = name.rpartition("_")
        stored = segments[name] if name in segments else segments[variable].sel(model=model)
        if name.endswith("_time"):
            values = pd.to_datetime(values).dt.tz_localize(None)
        np.testing.assert_array_equal(values, stored, name)

    atlas = open_store(world / "atlas.zarr").load()
    found = downloaded(page, "map")
    assert len(found) == np.count_nonzero(atlas["n_fitted"])
    place = {name: found.pop(name).to_xarray() for name in ("lat", "lon", "drogue", "season")}
    regions = downloaded(page, "regions").filter(regex="^(?!region)")
    for prefix, rows, own in [
        ("", found, atlas.sel(place)),
        ("regional_", regions, atlas.sel(drogue="all", season="year")),
    ]:
        assert "pooled_damping_timescale_upper" in rows
        for name, values in rows.add_prefix(prefix).items():
            variable, _, model = name.rpartition("_")
            stored = own[name] if name in own else own[variable].sel(model=model)
            np.testing.assert_array_equal(values.astype(stored.dtype), stored, name)

    summary = Results(world).summary
    assert downloaded(page, "flags").set_index("flag").to_dict() == summary["flags"]
    medians = summary["comparison"]["all"]["usable"]["median_damping_timescale"]
    assert downloaded(page, "comparison")["damping_timescale_tidal"][0] == medians["tidal"]
    counts = downloaded(page, "counts").set_index(["unit", "step"])["count"]
    assert counts["segments", "pooled"] == segments["pooled"].sum()


@pytest.mark.parametrize(("paper", "inches"), [("A4", 8.27), ("Letter", 8.5)])
def test_nothing_is_cut_off_in_print(page, table, paper, inches):
    pages = PdfReader(io.BytesIO(page.pdf(format=paper))).pages
    text = normalize("NFKC", " ".join(word for one in pages for word in one.extract_text().split()))
    assert len(table) > 20
    assert f"first 20 of {len(table)} rows" in text
    # These stand at the right of the widest tables, and in a part that is folded on screen.
    assert all(
        word in text for word in ("Variability Flags", "Wins % Energy", "atlas.min_segments")
    )

    page.emulate_media(media="print")
    width = round(96 * (inches - 24 / 25.4))
    page.set_viewport_size({"width": width, "height": 1000})
    cut = page.locator("table:visible, img, canvas, figure > svg, .scroll").evaluate_all(
        """(elements, width) => elements.filter((one) => {
            const box = one.getBoundingClientRect();
            const scrolls = one.matches(".scroll")
                && (one.scrollWidth > box.width + 1 || one.scrollHeight > box.height + 1);
            return box.right > width + 1 || scrolls;
        }).map((one) => one.id || one.outerHTML.slice(0, 80))""",
        width,
    )
    assert cut == []
    for chart in page.locator("figure > svg").all():
        plot, box = chart.locator(".axis").bounding_box(), chart.bounding_box()
        assert plot["x"] + plot["width"] <= box["x"] + box["width"]
