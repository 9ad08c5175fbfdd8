"""The report's map, in Chromium."""

import numpy as np
import pytest
from playwright.sync_api import expect

from spindown.report import estimates, formatting
from spindown.report.extent import PolarExtent
from spindown.report.page.live_map import frame_of
from spindown.stores.results import Results
from spindown.stores.zarr_store import open_store

pytestmark = [pytest.mark.browser, pytest.mark.xdist_group("browser")]


def atlas_of(folder, season="year", drogue="all"):
    return open_store(folder / "atlas.zarr").sel(season=season, drogue=drogue).load()


def cells_with_a_value(atlas):
    rows, columns = np.nonzero(np.isfinite(estimates.pooled(atlas).values))
    assert rows.size
    return [atlas.isel(lat=row, lon=column) for row, column in zip(rows, columns, strict=True)]


def point_of(page, folder, cell):
    """Return a cell's middle within the map, by the projection of the saved figures."""
    extent = frame_of(atlas_of(folder), Results(folder).segments).extent
    assert isinstance(extent, PolarExtent) == ("arctic" in folder.name)
    x, y = extent.place(np.array([cell.lat.item()]), np.array([cell.lon.item()]))[0]
    box = page.locator("#map").bounding_box()
    width = min(box["width"], box["height"] / extent.shape)
    right = (x - extent.left) / extent.width - 0.5
    up = (y - extent.bottom) / (extent.top - extent.bottom) - 0.5
    return {
        "x": box["width"] / 2 + width * right,
        "y": box["height"] / 2 - width * extent.shape * up,
    }


def check(text, cell):
    """The text must give the cell's numbers in the atlas."""
    days, lower, upper, _ = estimates.pooled(cell)
    assert f"{formatting.latitude(cell.lat.item() - 5)} to" in text
    assert f"{formatting.longitude(cell.lon.item() - 5)} to" in text
    assert f"{formatting.number(float(days))} days" in text
    assert formatting.interval(float(lower), float(upper)) in text
    assert formatting.counted(cell.pooled_n_segments.item(), "pooled segment") in text
    assert formatting.counted(cell.pooled_n_drifters.item(), "drifter") in text


@pytest.fixture(params=["world", "arctic"])
def folder(request):
    return request.getfixturevalue(request.param)


def test_pointing_and_clicking_give_a_cells_numbers_and_a_spectrum(open_report, folder):
    with open_report(folder) as page:
        for cell in cells_with_a_value(atlas_of(folder)):
            point = point_of(page, folder, cell)
            page.hover("#map", position=point)
            check(page.inner_text("#tip"), cell)
            page.click("#map", position=point)
            check(page.inner_text("#cell"), cell)
            assert page.get_attribute("#likelihood .likelihood", "d").count("L") > 100
            assert page.inner_text("#shown").startswith(f"{cell.n_fitted.item()} fitted")
            expect(page.locator("#spectra .fit[data-model=tidal]")).to_be_visible()


def test_a_tap_gives_a_cells_numbers(open_report, folder):
    with open_report(folder, "phone") as page:
        for cell in cells_with_a_value(atlas_of(folder)):
            page.tap("#map", position=point_of(page, folder, cell))
            check(page.inner_text("#cell"), cell)


def test_the_keyboard_reaches_every_cell(open_report, folder):
    cells = cells_with_a_value(atlas_of(folder))
    with open_report(folder, link="#cell=-85,5") as page:
        page.focus("#map")
        for cell in cells:
            page.keyboard.press("PageDown")
            check(page.inner_text("#cell"), cell)
        for key in ("ArrowDown", "ArrowLeft"):
            page.keyboard.press(key)
        assert f"cell={cell.lat.item() - 10:g},{(cell.lon.item() + 170) % 360 - 180:g}" in page.url
        for key in ("ArrowRight", "ArrowUp"):
            page.keyboard.press(key)
        check(page.inner_text("#cell"), cell)


def test_zooming_keeps_the_place_under_the_pointer_and_dragging_moves_it(open_report, folder):
    cell = cells_with_a_value(atlas_of(folder))[-1]
    with open_report(folder) as page:
        point = point_of(page, folder, cell)
        picture = page.locator("#map").screenshot()
        page.dblclick("#map", position=point)
        moved = {"x": 300, "y": 150}
        page.drag_and_drop("#map", "#map", source_position=point, target_position=moved)
        page.hover("#map", position={"x": 301, "y": 150})
        check(page.inner_text("#tip"), cell)
        assert page.locator("#map").screenshot() != picture
        page.click("#zoom-home")
        page.hover("#map", position=point)
        check(page.inner_text("#tip"), cell)


def test_the_menus_change_the_numbers_and_a_link_restores_them(open_report, world):
    cell = cells_with_a_value(atlas_of(world))[0]
    place = {"lat": cell.lat.item(), "lon": cell.lon.item()}
    with open_report(world) as page:
        page.click("#map", position=point_of(page, world, cell))
        page.select_option("#show", "damping_timescale_modulated")
        median = cell.damping_timescale.sel(model="modulated").item()
        assert f"{formatting.number(median)} days" in page.inner_text("#cell")
        page.select_option("#show", "pooled_n_segments")
        for season, drogue in [("year", "drogued"), ("winter", "all"), ("summer", "all")]:
            page.select_option("#season", season)
            page.select_option("#drogue", drogue)
            count = atlas_of(world, season, drogue).pooled_n_segments.sel(place)
            assert page.inner_text("#cell .value") == str(count.item() or "No value")
        page.select_option("#season", "year")
        page.locator("#table tbody tr").last.click()
        seen = [page.inner_text(part) for part in ("#cell", "#table", "#picked")]
        link = page.get_attribute("#segment-link", "href")
    with open_report(world, link=link) as page:
        assert [page.inner_text(part) for part in ("#cell", "#table", "#picked")] == seen
        expect(page.locator("#picked-title")).to_be_in_viewport()


def test_an_empty_cell_says_why_and_what_would_fill_it(open_report, world):
    atlas = atlas_of(world)
    sparse = (atlas.n_fitted > 0) & (atlas.pooled_n_segments < 3)
    cell = atlas.isel(dict(zip(("lat", "lon"), np.argwhere(sparse.values)[0], strict=True)))
    with open_report(world, link=f"#cell={cell.lat.item()},{cell.lon.item()}") as page:
        expect(page.locator("#cell")).to_contain_text(
            f"It has {cell.pooled_n_segments.item()} pooled"
        )
        expect(page.locator("#cell")).to_contain_text("and needs 3 from 1 drifter")
        expect(page.locator("#cell")).to_contain_text("would fill it")
        page.evaluate("location.hash = 'cell=25,-35&show=nonsense'")
        expect(page.locator("#cell")).to_contain_text("takes about 71 days")
        expect(page.locator("#picked")).to_be_hidden()


def test_a_large_run_says_what_its_page_leaves_out(open_report, arctic):
    segments = Results(arctic).segments
    with open_report(arctic) as page:
        expect(page.locator("#shown")).to_contain_text("the page lists only")
        page.locator("#table tbody tr", has_not_text="●").first.click()
        rank = page.inner_text("#table [aria-current] td")
        expect(page.locator("#charts")).to_be_hidden()
        expect(page.locator("#command")).to_have_text(f"spindown plot --results . --rank {rank}")
        page.get_by_text("Top-ranked", exact=True).click()
        expect(page.locator("#table tbody tr")).to_have_count(1)
        page.fill("#filter", "001")
        count = np.count_nonzero(segments["id"].values == "001")
        expect(page.locator("#shown")).to_contain_text(f"Drifter 001 has {count} fitted segments")
        expect(page.locator("#shown")).to_contain_text("--id 001")
