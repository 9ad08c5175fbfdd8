import io
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager

from spindown.report import drawing, formatting
from spindown.report.comparison_figure import comparison_figure
from spindown.report.page.curves import thinned
from spindown.report.style import house_style
from support.fake_results import made_up_segments


@pytest.mark.parametrize("name", ["$x$", "$x^$", r"\$a\$", r"a\b_c$", "<b>x</b>", "=1+1", "bøje"])
def test_a_name_is_drawn_letter_for_letter(name):
    figure = Figure()
    label = figure.text(0, 0, drawing.literal(name))
    plain = figure.text(0, 0, name, parse_math=False)
    assert label.get_window_extent().width == plain.get_window_extent().width


def test_letters_that_the_font_lacks_are_spelt_out_and_long_names_are_cut():
    assert drawing.literal("浮\n1") == r"\u6d6e\n1"
    assert drawing.literal("a" * 50 + "123") == "aaaaaaaaaa…aaaaaaaa123"


def test_the_small_font_looks_like_the_whole_one_and_falls_back_on_it():
    def picture(small_font):
        with house_style(small_font=small_font):
            figure = Figure(figsize=(3, 0.3))
            figure.text(0, 0.3, "Wave fit, 20°S: ≥ 3 m² s⁻², 1–∞, bøje, Ж")
            figure.savefig(pixels := io.BytesIO(), format="raw")
            font = fontManager.findfont(figure.texts[0].get_fontproperties())
        return Path(font).name, pixels.getvalue()

    (small, ours), (whole, theirs) = picture(True), picture(False)
    assert (small, whole) == ("DejaVuSans-Latin.ttf", "DejaVuSans.ttf")
    assert ours == theirs


def test_a_large_scatter_becomes_a_density_that_counts_every_segment():
    figure = comparison_figure(made_up_segments(5000), 200, "")
    top_scatter, _, density, histogram = figure.axes[:4]
    assert not top_scatter.collections
    assert density.collections[0].get_array().sum() == 5000
    assert sum(bars.get_data().values.sum() for bars in histogram.patches) == 5000


def test_thinning_keeps_peaks_and_holes():
    values = np.sin(np.arange(10_000) / 500)
    values[1234], values[5000:5500] = 9, np.nan
    few, upturned = thinned(np.array([values, -values]), 200)
    np.testing.assert_array_equal(upturned, -few)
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


@pytest.mark.parametrize(
    ("ends", "flags", "text"),
    [
        ((2.5, 4.1), [], ("3.20", "2.5–4.1")),
        ((None, None), [], ("3.20", "")),
        ((2.5, None), ["lower_limit"], ("at least 2.50", "")),
        ((0, 4.1), ["upper_limit"], ("at most 4.10", "")),
        ((0, None), ["lower_limit"], ("", "")),
        ((0, None), ["lower_limit", "upper_limit"], ("", "")),
    ],
)
def test_a_pooled_timescale_with_an_open_interval_is_given_as_a_limit(ends, flags, text):
    names = [f"damping_timescale{end}" for end in ("", "_lower", "_upper")]
    pooled = dict(zip(names, (3.2, *ends), strict=True), flags=flags)
    assert formatting.pooled_timescale(pooled) == text


def test_the_notice_says_what_is_simulated():
    assert formatting.simulation_notice(np.array([np.nan])) == ""
    assert formatting.simulation_notice(np.array([3.0, 3])).endswith("is 3 days.")
    partly = formatting.simulation_notice(np.array([2, np.nan, 4.5]))
    assert partly == "Partly simulated data. The true damping timescale is 2 to 4.5 days."
