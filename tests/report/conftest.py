"""Reports of small simulated fleets, open in Chromium, offline."""

import shutil
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from itertools import count
from unittest import mock

import numpy as np
import pytest

from spindown.model.flags import Flag
from spindown.report.layout import PageFigure
from spindown.settings import Settings
from spindown.simulation.drifter import simulate_drifter
from support.fake_results import (
    AWKWARD_IDS,
    fitted_segments,
    small_fleet,
    write_atlas_and_report,
    write_results,
)

SCREENS = {
    "laptop": {"viewport": {"width": 1280, "height": 800}},
    "phone": {"viewport": {"width": 360, "height": 800}, "has_touch": True, "is_mobile": True},
}


@pytest.fixture(scope="session")
def world(tmp_path_factory):
    """A run that spans the equator and the dateline. Rank 2 is unusable, and is not pooled."""
    folder = tmp_path_factory.mktemp("world")
    tracks = [replace(one, drogue_lost=one.time[900]) for one in small_fleet(AWKWARD_IDS, days=150)]
    segments, gridded = fitted_segments(tracks)
    segments["usable"].values[:] = (segments["rank"] != 2).values[:, None]
    segments["pooled"].values[1], segments["flags"].values[1] = False, Flag.WEAK_KERNEL
    brief = {"name": "brief", "reason": "too short", "detail": "it lasts 3 days"}
    drifters = {"in": 6, "out": 5, "set_aside": {"too short": 1}, "details": [brief]}
    write_results(folder, segments, gridded, drifters=drifters)
    regions = {"The northern hemisphere": {"south": 0}, "South": {"north": 0}}
    settings = Settings(
        atlas={"min_segments": 3, "min_drifters": 1, "regions": regions}, plots={"dpi": 150}
    )
    with mock.patch.object(PageFigure, "draw"):  # The page needs only the pictures' sizes.
        write_atlas_and_report(folder, settings)
    return folder


@pytest.fixture(scope="session")
def arctic(tmp_path_factory, world):
    """A run around the pole, which lists one top-ranked segment and is too large for its page."""
    folder, rng = tmp_path_factory.mktemp("arctic"), np.random.default_rng(1)
    tracks = [
        simulate_drifter(f"00{k}", rng, lat=lat, lon=lon, days=110, step_hours=2)
        for k, (lat, lon) in enumerate([(84, 15), (75, -145), (76, 175)])
    ]
    write_results(folder, *fitted_segments(tracks))
    settings = Settings(
        atlas={"min_segments": 2, "min_drifters": 1, "cell_degrees": 10}, plots={"table_rows": 1}
    )
    shutil.copytree(world / "figures", folder / "figures")
    with pytest.MonkeyPatch.context() as patch:
        for figures in ("_of_estimates", "_of_samples"):  # Drawing them takes seconds.
            patch.setattr(f"spindown.stages.report.{figures}", lambda *_: ())
        patch.setattr("spindown.report.page.listing._MOST_LISTED", 12)
        patch.setattr("spindown.report.page.listing._EXAMPLES", 1)
        write_atlas_and_report(folder, settings)
    return folder


@pytest.fixture(scope="session")
def open_report():
    """Opens a run's page. The test fails if the page logs, throws, alerts or fetches anything."""
    from playwright.sync_api import sync_playwright

    path = next(
        filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), ""
    )
    assert path, "Chromium is not on PATH; `make test-browser` installs it."

    troubles, visits = [], count()

    @cache  # A new window takes Chromium a second or two.
    def window(screen):
        page = browser.new_context(offline=True, **SCREENS[screen]).new_page()
        page.set_default_timeout(120_000)
        page.on("console", lambda message: troubles.append(message.text))
        page.on("pageerror", troubles.append)
        page.on("dialog", lambda dialog: (troubles.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda sent: "/report.html" in sent.url or troubles.append(sent.url))
        return page

    @contextmanager
    def opened(folder, screen="laptop", link=""):
        page = window(screen)
        troubles.clear()
        page.emulate_media(media="null")
        page.set_viewport_size(SCREENS[screen]["viewport"])
        # With a new query, the page is loaded afresh.
        page.goto(f"{(folder / 'report.html').as_uri()}?{next(visits)}{link}")
        page.wait_for_selector("body.live")
        yield page
        assert troubles == []

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=["--disable-gpu"])
        yield opened
