import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from spindown.atlas.build import build_atlas
from spindown.model.flags import Flag
from spindown.report import drawing, formatting
from spindown.report.atlas_figures import AtlasMaps
from spindown.report.comparison_figure import comparison_figure
from spindown.report.extent import Extent
from spindown.report.page_data import thinned
from spindown.settings.reporting import AtlasSettings
from support.fake_results import made_up_segments

SHAPES = (0.3, 0.5)


def maps_of(segments):
    return AtlasMaps(build_atlas(segments, AtlasSettings()), segments, [], "")


@given(st.lists(st.tuples(st.floats(-90, 90), st.floats(-180, 180)), min_size=1))
def test_an_extent_holds_its_positions_and_stays_on_the_globe(positions):
    lat, lon = np.array(positions).T
    extent = Extent.around(lat, lon, SHAPES)
    assert 0 < extent.width <= 360
    assert -90 <= extent.south <= lat.min() + 1e-9
    assert lat.max() - 1e-9 <= extent.north <= 90 + 1e-9
    assert np.all((extent.place(lon) >= extent.west) & (extent.place(lon) <= extent.east))


def test_an_extent_zooms_in_across_the_dateline():
    extent = Extent.around(np.array([10.0, 11]), np.array([178.0, -178]), SHAPES)
    assert extent.west < 178 < 182 < extent.east < extent.west + 10


@pytest.mark.parametrize("start", [170, 10])
def test_no_track_streaks_across_a_map_of_the_globe(start):
    lon = (np.arange(start, start + 20.0) + 180) % 360 - 180
    globe = Extent.around(np.zeros(36), np.arange(-180, 180.0, 10), SHAPES)
    lines = globe.track(np.zeros(20), lon)
    assert all(np.abs(np.diff(line[:, 0])).max() == 1 for line in lines)
    drawn = np.concatenate(lines)[:, 0]
    assert set(drawn[(drawn >= globe.west) & (drawn < globe.east)]) == set(globe.place(lon))


@pytest.mark.parametrize(
    ("lat", "lon", "is_land"),
    [(-25, 135, True), (40, -100, True), (67, -178, True), (-85, 0, True), (0, -150, False)],
)
def test_land_is_where_it_should_be(lat, lon, is_land):
    figure = Figure(figsize=(1, 1), dpi=20)
    extent = Extent.around(np.array([lat - 1.0, lat + 1]), np.array([lon, lon]), (1, 1))
    drawing.base_map(figure.add_axes((0, 0, 1, 1)), extent)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    assert (np.asarray(canvas.buffer_rgba())[10, 10, 0] < 240) == is_land


@pytest.mark.parametrize("name", ["$x$", "$x^$", r"\$a\$", r"a\b_c$", "<b>x</b>", "=1+1", "bøje"])
def test_a_name_is_drawn_letter_for_letter(name):
    figure = Figure()
    label = figure.text(0, 0, drawing.literal(name))
    plain = figure.text(0, 0, name, parse_math=False)
    assert label.get_window_extent().width == plain.get_window_extent().width


def test_letters_that_the_font_lacks_are_spelt_out_and_long_names_are_cut():
    assert drawing.literal("浮\n1") == r"\u6d6e\n1"
    assert drawing.literal("a" * 50 + "123") == "aaaaaaaaaa…aaaaaaaa123"


def test_only_cells_at_the_cap_are_hatched():
    ids, lon = np.array(list("abcde" * 2)), np.repeat([175, -175], 5)
    flags = np.repeat([0, Flag.DAMPING_AT_FLOOR], 5)
    figure = maps_of(made_up_segments(10, id=ids, lat=65, lon=lon, flags=flags)).timescale_figure()
    filled, hatched = figure.axes[0].collections[:2]
    assert {path.get_extents().x0 for path in filled.get_paths()} == {170, 180}
    assert [path.get_extents().x0 for path in hatched.get_paths()] == [180]
    assert hatched.get_hatch()


def test_segments_stand_in_for_empty_cells():
    figure = maps_of(made_up_segments(3, flags=0)).timescale_figure()
    assert len(figure.axes[0].collections[-1].get_offsets()) == 3


def test_a_large_scatter_becomes_a_density_that_counts_every_segment():
    figure = comparison_figure(made_up_segments(5000), 200, "")
    top_scatter, _, density, histogram = figure.axes[:4]
    assert not top_scatter.collections
    assert density.collections[0].get_array().sum() == 5000
    assert sum(bars.get_data().values.sum() for bars in histogram.patches) == 5000


def test_thinning_keeps_peaks_and_holes():
    values = np.sin(np.arange(10_000) / 500)
    values[1234], values[5000:5500] = 9, np.nan
    few = thinned(values, 200)
    assert few.size == 200
    assert np.nanargmax(few) in (24, 25)
    assert np.flatnonzero(np.isnan(few)).tolist() == list(range(100, 110))


@pytest.mark.parametrize(
    ("value", "text"),
    [(3.4249, "3.42"), (9.996, "10.0"), (12345, "12,300"), (-0.05, "−0.0500"), (np.inf, "∞")],
)
def test_numbers_have_three_digits(value, text):
    assert formatting.number(value) == text


@pytest.mark.parametrize(
    ("ends", "text"),
    [((1.84, np.inf), "1.8–∞"), ((2.91, 3.04), "2.91–3.04"), ((2.9541, 2.9662), "2.954–2.966")],
)
def test_an_interval_has_the_digits_that_tell_its_ends_apart(ends, text):
    assert formatting.interval(*ends) == text


def test_the_notice_says_what_is_simulated():
    assert formatting.simulation_notice(np.array([np.nan])) == ""
    assert formatting.simulation_notice(np.array([3.0, 3])).endswith("is 3 days.")
    partly = formatting.simulation_notice(np.array([2, np.nan, 4.5]))
    assert partly == "Partly simulated data. The true damping timescale is 2 to 4.5 days."
