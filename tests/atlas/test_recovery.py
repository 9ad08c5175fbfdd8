from benchmarks.atlas_recovery import SETTINGS, fleet, scores
from spindown.atlas.build import build_atlas
from spindown.settings.region import Region
from spindown.settings.reporting import AtlasSettings
from support.fake_results import fitted_segments


def test_the_atlas_recovers_a_simulated_pattern():
    """A small version of the study in docs/calibration.md, with room for its sampling error."""
    segments, _ = fitted_segments(
        fleet(220, 0, Region(west=150, east=210, south=0, north=60)), SETTINGS
    )
    table = scores(build_atlas(segments, AtlasSettings(cell_degrees=15)))
    modulated = table.loc["modulated", "all"]
    assert modulated["cells"] >= 12
    assert abs(modulated["bias"]) < 0.12
    assert modulated["coverage"] > 0.8
    assert modulated["correlation"] > 0.75
    tropics = table.loc["stationary", "0-10°"]
    assert tropics["bias"] < table.loc["modulated", "0-10°"]["bias"] - 0.08
