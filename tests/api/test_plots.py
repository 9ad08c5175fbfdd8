import tarfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import matplotlib
import numpy as np
import pytest
import xarray as xr
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text

import spindown
from spindown.stores.netcdf import write_netcdf
from support.fake_results import made_up_segments


@pytest.fixture(scope="module")
def old_results(tmp_path_factory):
    """A results folder that release 0.1 wrote."""
    folder = tmp_path_factory.mktemp("release")
    with tarfile.open(Path(__file__).parents[1] / "release" / "format-1.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    return folder / "results"


def words(figure):
    return " ".join(text.get_text() for text in figure.findobj(Text))


def test_the_figures_say_simulated_and_leave_matplotlib_alone(drifters, segments, atlas):
    with matplotlib.rc_context({"font.size": 19, "axes.grid": True}):
        before = matplotlib.rcParams.copy()
        figures = [spindown.plot_atlas(atlas), spindown.plot_segment(segments, drifters, rank=2)]
        assert dict.items(matplotlib.rcParams) == dict.items(before)
    assert all("simulated" in words(figure).lower() for figure in figures)
    assert segments.id.values[1] in words(figures[1])


def test_a_run_of_the_first_release_is_drawn(old_results):
    assert "timescale" in words(spindown.plot_atlas(old_results))
    stored = xr.open_zarr(old_results / "segments.zarr")
    by_path = spindown.plot_segment(str(old_results), rank=2)
    assert stored.id.values[1] in words(by_path)
    assert words(spindown.plot_segment(stored, rank=2)) == words(by_path)
    moved = stored.drop_encoding()
    assert "102" in words(spindown.plot_segment(moved, old_results / "tracks", drifter=102))


def test_an_atlas_is_built_from_a_run_of_the_first_release(old_results):
    stored = xr.open_zarr(old_results / "atlas.zarr")
    rebuilt = spindown.build_atlas(old_results)
    np.testing.assert_array_equal(rebuilt.n_segments, stored.n_segments)


def test_other_samples_than_those_fitted_are_never_drawn(drifters, segments):
    for given, message in [
        (None, "Give `plot_segment` the drifters"),
        (drifters.assign(ve=1.01 * drifters.ve), "does not give the samples that were fitted"),
        (drifters.assign_coords(id=("traj", ["a", "b"])), "is not in demo"),
    ]:
        with pytest.raises(spindown.SpindownError, match=message):
            spindown.plot_segment(segments, given)


def test_a_wrong_choice_is_explained(drifters, segments, atlas):
    with pytest.raises(spindown.SpindownError, match="ranks run from 1 to 5"):
        spindown.plot_segment(segments, drifters, rank=6)
    with pytest.raises(spindown.SpindownError, match="not what `build_atlas` returns"):
        spindown.plot_atlas(segments)
    with pytest.raises(spindown.SpindownError, match="season must be one of"):
        spindown.plot_atlas(atlas, season="monsoon")


def test_plotting_from_threads_leaves_matplotlib_alone(atlas):
    before = dict(dict.items(matplotlib.rcParams))
    with ThreadPoolExecutor(3) as threads:
        list(threads.map(spindown.plot_atlas, [atlas] * 3))
    assert dict(dict.items(matplotlib.rcParams)) == before


@pytest.fixture(scope="module")
def dateline():
    """An atlas with one firm cell on each side of the dateline."""
    lon, days = np.repeat([175, -175], 120), np.repeat([2.0, 6.0], 120)
    return spindown.build_atlas(
        made_up_segments(240, lat=45, lon=lon, flags=0, damping_timescale=days),
        atlas={"cell_degrees": 10},
    )


@pytest.mark.parametrize("projection", [None, "Robinson", "NorthPolarStereo"])
def test_a_variable_is_drawn_on_the_users_axes_in_the_users_colours(dateline, projection):
    import cartopy.crs

    figure = Figure()
    ax = figure.add_subplot(projection=projection and getattr(cartopy.crs, projection)())
    if projection == "Robinson":
        ax.set_global()
    given = {"variable": "true_damping_timescale", "vmin": 0, "vmax": 5, "cmap": "viridis"}
    assert spindown.plot_atlas(dateline, ax=ax, **given) is figure
    assert "Simulated" in words(figure)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    for lon in (175, -175):
        place = (lon % 360, 45)
        if projection:
            place = ax.projection.transform_point(lon, 45, cartopy.crs.PlateCarree())
        x, y = ax.transData.transform(place).astype(int)
        days = dateline.true_damping_timescale.sel(lat=45, lon=lon, season="year", drogue="all")
        colour = matplotlib.colormaps["viridis"](days.item() / 5, bytes=True)
        np.testing.assert_allclose(np.asarray(canvas.buffer_rgba())[-y, x], colour, atol=1.5)


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"variable": "zonal_n_fitted"}, "variable must be one of .*pooled_spread"),
        ({"variable": "pooled_spread", "model": "tidal"}, "not given by model"),
        ({"model": "slab"}, "model must be one of"),
        ({"vmin": 5, "vmax": 1}, "vmin below vmax"),
        ({"cmap": "no such"}, "no colour map"),
    ],
)
def test_a_wrong_choice_for_the_map_is_explained(dateline, choice, message):
    with pytest.raises(spindown.SpindownError, match=message):
        spindown.plot_atlas(dateline, **choice)


def test_a_segment_is_drawn_alike_from_segments_in_any_order_or_from_netcdf(
    drifters, segments, tmp_path
):
    def drawn(given):
        figure = spindown.plot_segment(given, drifters, rank=2)
        return sorted(words(figure).split()), figure.axes[3].lines[0].get_ydata().tolist()

    write_netcdf(segments, tmp_path / "segments.nc")
    backwards = segments.isel(dict.fromkeys(segments.dims, slice(None, None, -1))).transpose()
    part = xr.load_dataset(tmp_path / "segments.nc").isel(segment=[3, 1])
    assert drawn(backwards) == drawn(part) == drawn(segments)
