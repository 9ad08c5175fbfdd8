"""Drives the report in Chromium, offline."""

import re
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from spindown.model.flags import Flag
from support.fake_results import (
    AWKWARD_IDS,
    fitted_segments,
    small_fleet,
    write_atlas_and_report,
    write_results,
)

pytestmark = [pytest.mark.browser, pytest.mark.xdist_group("browser")]

WIDTHS = {"laptop": 1280, "phone": 360}
UNUSABLE_RANK = 2


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("results")
    segments, tracks = fitted_segments(small_fleet(AWKWARD_IDS, days=130))
    segments["usable"].values[:] = (segments["rank"] != UNUSABLE_RANK).values[:, None]
    segments["flags"].values[UNUSABLE_RANK - 1] = Flag.WEAK_KERNEL
    write_results(folder, segments, tracks)
    table = segments[["rank", "id", "lat", "usable", "damping_timescale"]].sel(model="modulated")
    return write_atlas_and_report(folder), table.to_dataframe()


@pytest.fixture(scope="module")
def browser():
    path = next(
        filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), ""
    )
    assert path, "Chromium is not on PATH; `make test-browser` installs it."
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture(params=WIDTHS)
def page(request, browser, run):
    """The open report. The test fails if the page logs, throws, alerts or fetches anything."""
    address, troubles = run[0].as_uri(), []
    viewport = {"width": WIDTHS[request.param], "height": 800}
    with browser.new_context(viewport=viewport, offline=True) as context:
        page = context.new_page()
        page.on("console", lambda message: troubles.append(message.text))
        page.on("pageerror", troubles.append)
        page.on("dialog", lambda dialog: (troubles.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda sent: sent.url == address or troubles.append(sent.url))
        page.goto(address)
        yield page
    assert troubles == []


def visible_ranks(page):
    return [int(rank) for rank in page.locator("#table td:first-child:visible").all_inner_texts()]


def test_the_page_reads_well(page):
    width = page.viewport_size["width"]
    expect(page.locator("#answer")).to_be_in_viewport(ratio=1)
    page.locator("#settings summary").click()
    assert page.evaluate("document.documentElement.scrollWidth") == width
    assert page.evaluate("[...document.images].every((image) => image.naturalWidth > 1000)")
    for element in page.locator("img, #comparison, #flags, figure > svg").all():
        box = element.bounding_box()
        assert 0.25 * width < box["width"] <= width - box["x"]
    sizes = page.locator("p, td, figcaption, text").evaluate_all(
        "(elements) => elements.map((one) => parseFloat(getComputedStyle(one).fontSize))"
    )
    assert min(sizes) >= 12


def test_a_tapped_figure_is_large_enough_to_read(page):
    image = page.locator("#atlas_timescale img")
    image.click()
    assert image.bounding_box()["width"] > 800
    assert page.evaluate("document.documentElement.scrollWidth") == page.viewport_size["width"]


@pytest.mark.parametrize(
    ("heading", "column"), [("Modulated", "damping_timescale"), ("Lat", "lat")]
)
def test_the_table_sorts_by_value(page, run, heading, column):
    values = run[1].set_index("rank")[column]
    button = page.get_by_role("button", name=re.compile(f"^{heading}"))
    button.click()
    assert len(visible_ranks(page)) == len(values)
    assert values[visible_ranks(page)].is_monotonic_increasing
    button.click()
    assert values[visible_ranks(page)].is_monotonic_decreasing


def test_the_table_filters(page, run):
    table = run[1]
    page.fill("#filter", "<B>x")
    assert visible_ranks(page) == table["rank"][table["id"] == "<b>x</b>"].tolist()
    page.fill("#filter", "weak_kernel")
    assert visible_ranks(page) == [UNUSABLE_RANK]
    page.check("#usable-only")
    expect(page.locator("#shown")).to_have_text(f"0 of {len(table)}")
    page.fill("#filter", "")
    assert visible_ranks(page) == table["rank"][table["usable"]].tolist()


def test_each_row_draws_its_own_segment_after_sorting(page, run):
    table, drawn = run[1].set_index("rank"), set()
    page.get_by_role("button", name="Drifter").click()
    for row, rank in zip(page.locator("#table tbody tr").all(), visible_ranks(page), strict=True):
        row.locator("td").first.click()
        title = f"Rank {rank}, drifter {table['id'][rank]}"
        assert page.text_content("#picked-title") == title
        assert f"{table['damping_timescale'][rank]:.3g}" in page.text_content(
            "#estimates [data-model=modulated]"
        )
        curves = page.locator("path:is(.course, .east, .north, .periodogram, .fit)").evaluate_all(
            "(paths) => paths.map((path) => path.getAttribute('d'))"
        )
        assert [curve.count("L") > 30 for curve in curves] == [True] * 8
        drawn.add(tuple(curves))
    assert len(drawn) == len(table)
    assert page.locator("b").count() == 0


def test_the_arrow_keys_move_through_the_rows_on_show(page):
    page.check("#usable-only")
    page.locator("#table td").first.click()
    page.keyboard.press("ArrowDown")
    expect(page.locator("#picked-title")).to_contain_text(f"Rank {UNUSABLE_RANK + 1},")
