"""Regions that are polygons."""

import numpy as np
import pytest
from matplotlib.path import Path

from spindown.atlas.build import build_atlas
from spindown.errors import SettingsError
from spindown.settings.loading import load_settings
from spindown.settings.region import Polygon, Region
from support.fake_results import made_up_segments

LAT, LON = np.random.default_rng(0).uniform((-90, -180), (90, 180), (5000, 2)).T


@pytest.mark.parametrize("east", [0, 150, 250])
def test_a_concave_polygon_holds_the_same_points_wherever_it_lies(east):
    corners = np.array([[0, -30], [70, -20], [30, 0], [80, 50], [-10, 40]])
    expected = Path(corners).contains_points(np.column_stack([LON, LAT]))
    corners[:, 0] = (corners[:, 0] + east + 180) % 360 - 180
    polygon = Polygon(polygon=corners.tolist())
    assert expected.sum() > 100
    np.testing.assert_array_equal(polygon.contains(LAT, LON + east), expected)
    assert ((polygon.east - polygon.west) % 360, polygon.south, polygon.north) == (90, -30, 50)


@pytest.mark.parametrize(
    ("corners", "box"),
    [
        ([[170, 0], [200, 0], [200, 30], [170, 30], [170, 0]], (170, -160, 0, 30)),
        ([[-180, -60], [180, -60], [180, -40], [-180, -40]], (-180, 180, -60, -40)),
        ([[0, 66], [120, 66], [-120, 66]], (-180, 180, 66, 90)),
        ([[10, -50], [-110, -50], [130, -50]], (-180, 180, -90, -50)),
    ],
)
def test_a_polygon_may_cross_the_dateline_or_circle_the_globe(corners, box):
    region = Region(**dict(zip(("west", "east", "south", "north"), box, strict=True)))
    polygon = Polygon(polygon=corners)
    np.testing.assert_array_equal(polygon.contains(LAT, LON), region.contains(LAT, LON))
    assert (polygon.east - polygon.west) % 360 == region.width % 360


def test_the_atlas_takes_a_polygon_from_the_settings(tmp_path):
    (file := tmp_path / "config.yaml").write_text(
        "atlas:\n  cell_degrees: 90\n  regions:\n    Wedge: {polygon: [[0, 0], [60, 0], [0, 60]]}\n"
    )
    settings = load_settings([file], {}).atlas
    assert type(settings).model_validate(settings.plain()) == settings
    segments = made_up_segments(200, lat=LAT[:200] / 2, lon=LON[:200] / 2)
    inside = (segments.lat > 0) & (segments.lon > 0) & (segments.lat + segments.lon < 60)
    wedge = build_atlas(segments, settings).sel(region="Wedge", season="year", drogue="all")
    assert wedge["regional_n_fitted"] == inside.sum() > 0


@pytest.mark.parametrize(
    ("region", "message"),
    [
        ({"polygon": [[0, 0], [1, 1]]}, "A: a polygon needs three corners"),
        ({"polygon": [[0, 0], [1, 1], [2, 2]]}, "not on one line"),
        ({"polygon": [[0, 0], [30, 140], [40, 0]]}, r"A.polygon.1.1: .* 90"),
        ({"polygon": [[0, 0], [1, 1], [2, 0]], "west": 3}, "not both"),
        ({"south": 100}, r"used:\n  atlas.regions.A.south: [^\n]*$"),
    ],
)
def test_a_faulty_region_is_explained(region, message):
    with pytest.raises(SettingsError, match=message):
        load_settings([], {"atlas": {"regions": {"A": region}}})
