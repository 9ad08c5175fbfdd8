import re
import tarfile
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from spindown.atlas.build import build_atlas
from spindown.atlas.pooling import CellFlag
from spindown.errors import SpindownError
from spindown.model.flags import Flag
from spindown.report import marks
from spindown.report.atlas_figures import AtlasMaps
from spindown.report.base_map import base_map
from spindown.report.extent import PolarExtent, extent_around
from spindown.report.latitude_figure import profile_figure
from spindown.report.quantities import quantities
from spindown.report.standalone import atlas_figure
from spindown.settings import Settings
from spindown.settings.reporting import AtlasSettings
from spindown.stages.core.datasets import atlas_dataset
from spindown.stores.zarr_store import open_store
from spindown.tracks.track import Positioning
from support.fake_results import made_up_segments

SHAPES = (0.3, 0.5)


def maps_of(segments):
    return AtlasMaps(build_atlas(segments, AtlasSettings()), segments, [], "")


def marked(axes, mark):
    """Return the longitudes of the cells that carry a mark."""
    markers = [one for one in axes.collections if one.get_label() == mark.label]
    return [x % 360 for one in markers for x, _ in one.get_offsets()]


@pytest.mark.parametrize("latitudes", [(-90, 90), (60, 90), (-90, -60)])
@given(data=st.data())
def test_an_extent_holds_its_positions_and_stays_on_the_globe(latitudes, data):
    positions = st.lists(st.tuples(st.floats(*latitudes), st.floats(-180, 180)), min_size=1)
    lat, lon = np.array(data.draw(positions)).T
    extent = extent_around(lat, lon, SHAPES)
    x, y = extent.place(lat, lon).T
    assert extent.left <= x.min() <= x.max() <= extent.right
    assert extent.bottom - 1e-9 <= y.min() <= y.max() <= extent.top + 1e-9
    west, south, east, north = extent.box
    assert -90 <= south <= lat.min() + 1e-9
    assert lat.max() - 1e-9 <= north <= 90 + 1e-9
    assert np.all((lon - west) % 360 <= east - west + 1e-9)
    assert extent.graticule(4).bottom or extent.graticule(4).lines


def test_an_extent_zooms_in_across_the_dateline():
    box = extent_around(np.array([10.0, 11]), np.array([178.0, -178]), SHAPES).box
    assert box.west < 178 < 182 < box.east < box.west + 10


@pytest.mark.parametrize("empty", [(20, 45), (100, 115), (-80, -65), (170, 195)])
def test_the_seam_lies_where_the_data_are_not(empty):
    lon = np.arange(empty[1], empty[0] + 360.0)
    seam = extent_around(np.zeros(lon.size), (lon + 180) % 360 - 180, SHAPES).left
    assert (seam - empty[0]) % 360 <= empty[1] - empty[0]


@pytest.mark.parametrize("start", [170, 10])
def test_no_track_streaks_across_a_map_of_the_globe(start):
    lon = (np.arange(start, start + 20.0) + 180) % 360 - 180
    globe = extent_around(np.zeros(36), np.arange(-180, 180.0, 10), SHAPES)
    lines = globe.track(np.zeros(20), lon)
    assert all(np.abs(np.diff(line[:, 0])).max() == 1 for line in lines)
    drawn = np.concatenate(lines)[:, 0]
    inside = drawn[(drawn >= globe.left) & (drawn < globe.right)]
    assert set(inside) == set(globe.place(np.zeros(20), lon)[:, 0])


@pytest.mark.parametrize("pole", [1, -1])
def test_a_polar_map_is_not_mirrored(pole):
    lat, lon = pole * 80 + np.array([0, 0, 1.0]), np.array([99, 101, 100.0])
    extent = extent_around(lat, lon, SHAPES)
    west, east, north = extent.place(lat, lon)
    assert isinstance(extent, PolarExtent)
    assert east[0] - west[0] == pytest.approx(2 * np.cos(np.radians(80)), rel=0.02)
    assert north[1] - west[1] == pytest.approx(1, rel=0.02)


@pytest.mark.parametrize(
    ("lat", "lon", "is_land"),
    [
        *[(lat, lon, True) for lat, lon in [(-25, 135), (67, -178), (-85, 0), (78, -40)]],
        *[(lat, lon, False) for lat, lon in [(0, -150), (78, 0), (-76, -175), (88, 100)]],
    ],
)
def test_land_is_where_it_should_be(lat, lon, is_land):
    figure = Figure(figsize=(1, 1), dpi=20)
    extent = extent_around(np.array([lat - 1.0, lat + 1]), np.array([lon, lon]), (1, 1))
    base_map(figure.add_axes((0, 0, 1, 1)), extent)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    assert (np.median(np.asarray(canvas.buffer_rgba())[7:13, 7:13, 0]) < 240) == is_land


def test_only_medians_at_the_cap_are_marked():
    ids, lon = np.array(list("abcde" * 2)), np.repeat([175, -175], 5)
    flags = np.repeat([0, Flag.DAMPING_AT_FLOOR], 5)
    figure = maps_of(made_up_segments(10, id=ids, lat=65, lon=lon, flags=flags)).timescale_figure()
    _, filled, _ = figure.axes[0].collections
    assert {path.get_extents().x0 % 360 for path in filled.get_paths()} == {170}
    assert marked(figure.axes[0], marks.LOWER_LIMIT) == [185]


def test_segments_stand_in_for_empty_cells():
    figure = maps_of(made_up_segments(3, flags=0)).main_figure()
    assert len(figure.axes[0].collections[-1].get_offsets()) == 3


def test_a_faster_oscillation_has_a_positive_shift_in_both_hemispheres():
    lat = np.repeat([35, -35], 5)
    shift = np.repeat([-0.05, 0.05], 5)  # f is negative in the north.
    segments = made_up_segments(
        10, id=np.array(list("abcde" * 2)), lat=lat, lon=5, flags=0, frequency_shift=shift
    )
    cells = build_atlas(segments, AtlasSettings()).sel(season="year", drogue="all")
    layer = quantities(cells)["outward_frequency_shift_tidal"].layer(cells, segments)
    np.testing.assert_allclose(layer.cells[np.isfinite(layer.cells)], [0.05] * 2, rtol=1e-6)
    np.testing.assert_allclose(layer.dots, 0.05)


@pytest.fixture(scope="module")
def atlas():
    return build_atlas(made_up_segments(600), AtlasSettings(cell_degrees=30))


def test_an_atlas_alone_is_drawn_in_our_style_and_leaves_the_users(atlas):
    with matplotlib.rc_context({"ytick.labelsize": 30, "figure.constrained_layout.use": True}):
        before = dict(matplotlib.rcParams.copy())
        figure = atlas_figure(atlas, drogue="drogued")
        assert figure._repr_png_().startswith(b"\x89PNG")
        assert figure.axes[1].get_yticklabels()[0].get_fontsize() < 10
        assert dict(matplotlib.rcParams.copy()) == before
    assert figure.axes[0].get_title("left").endswith("30° cells, drogued")
    assert figure.texts[0].get_text().startswith("Simulated data")


def test_a_doubtful_cell_is_marked_and_a_limit_takes_the_closed_end_of_its_interval(atlas):
    least, most = CellFlag.LOWER_LIMIT, CellFlag.UPPER_LIMIT
    given = {
        "flags": [0, 0, least, most, CellFlag.NO_OSCILLATION, CellFlag.TIDE_AT_F, least | most],
        "damping_timescale": [7, 3, 30, 0.2, np.nan, 4, 9],
        "damping_timescale_lower": [0, 2, 6, 0, np.nan, 3, 0],
        "damping_timescale_upper": [np.inf, 4, np.inf, 0.5, np.nan, 5, np.inf],
    }
    atlas = atlas.copy(deep=True)
    for name, values in given.items():
        atlas[f"pooled_{name}"][:] = 0 if name == "flags" else np.nan
        atlas[f"pooled_{name}"][0, 0, 3, 5:] = values  # From 15°W, every 30°.

    layer = quantities(atlas)["pooled_damping_timescale"].layer(
        atlas.sel(season="year", drogue="all")
    )
    np.testing.assert_equal(layer.cells[3, 5:], [7, 3, 6, 0.5, np.nan, 4, np.nan])
    figure = atlas_figure(atlas)
    kinds = marks.LOWER_LIMIT, marks.UPPER_LIMIT, marks.NO_OSCILLATION, marks.UNCERTAIN
    assert [marked(figure.axes[0], mark) for mark in kinds] == [[45], [75], [105], [345]]
    (hatched,) = (one for one in figure.axes[0].collections if one.get_hatch())
    assert {path.get_extents().x0 % 360 for path in hatched.get_paths()} == {120}
    key = {text.get_text() for text in figure.legends[0].get_texts()}
    assert key > {mark.label for mark in (*kinds, marks.TIDE_AT_F)}


def test_a_cell_with_a_wide_interval_is_marked_and_does_not_stretch_the_scale(atlas):
    atlas = atlas.copy(deep=True)
    atlas["pooled_flags"][:] = 0
    atlas["true_damping_timescale"][:] = np.nan
    given = {"": [0.9, 2, 4, 9, 30], "_lower": [0, 1, 3, 8, 2.2], "_upper": [7.7, 4, 5, 11, 40]}
    for end, values in given.items():
        atlas[f"pooled_damping_timescale{end}"][:] = np.nan
        atlas[f"pooled_damping_timescale{end}"][0, 0, 3, 6:11] = values  # From 15°E, every 30°.
    chart, bar = atlas_figure(atlas).axes
    assert marked(chart, marks.UNCERTAIN) == [15, 135]
    assert bar.get_ylim() == pytest.approx((2, 9), rel=0.05)


def test_a_fit_on_both_sides_is_warned_of():
    settings = Settings(fit={"band": {"both_sides": True}})
    atlas = atlas_dataset(made_up_segments(24, settings=settings), settings.atlas)
    assert "17% to 46%" in atlas_figure(atlas).texts[0].get_text().replace("\n", " ")


def test_an_atlas_of_release_0_1_draws_its_medians_and_says_why(tmp_path):
    with tarfile.open(Path(__file__).parents[1] / "release" / "format-1.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    figure = atlas_figure(open_store(tmp_path / "results" / "atlas.zarr"))
    assert figure.axes[0].get_title("left").startswith("Median timescale, modulated")
    assert "The tidal model was not fitted" in figure.texts[0].get_text()


def test_drogues_and_positioning_systems_are_compared_only_where_both_are_there():
    def titles(**columns):
        segments = made_up_segments(240, lat=20, **columns)
        figure = profile_figure(build_atlas(segments, AtlasSettings()), segments, "")
        return " ".join(axes.get_title("left") for axes in figure.axes)

    both = titles(positioning=np.repeat([Positioning.ARGOS, Positioning.GPS], 120))
    assert "by drogue" in both
    assert "by positioning" in both
    assert not re.search("drogue|positioning", titles(positioning=1, drogued_fraction=1.0))


def test_a_part_of_an_atlas_that_cannot_be_drawn_is_explained(atlas):
    with pytest.raises(SpindownError, match="season must be one of year, winter"):
        atlas_figure(atlas, season="fall")
    with pytest.raises(SpindownError, match="not a whole atlas"):
        atlas_figure(atlas.sel(season="year"))
    with pytest.raises(SpindownError, match="no segment with season='year'"):
        atlas_figure(atlas.assign(n_fitted=0 * atlas["n_fitted"]))
