import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

from spindown.settings.paper import PaperSettings
from spindown.studies.paper import published, slab
from spindown.studies.paper.summaries import slab_statistics


@pytest.fixture(scope="module")
def reference(shared):
    return pd.read_csv(shared / "reference" / "slab_model.csv")


def test_the_integration_agrees_with_an_adaptive_solver():
    time = 600.0 * np.arange(289)
    stress = np.random.default_rng(0).normal(1, 1, size=(time.size, 2))
    damping, flow, radius = 1 / (3 * 86400), 0.7, 6384e3

    def equations(t, state):
        u, v, phi, _ = state
        wind_x, wind_y = (np.interp(t, time, tau) / (1025 * 50) for tau in stress.T)
        rotation = 2 * 7.2921e-5 * np.sin(phi) + u * np.tan(phi) / radius
        du, dv = rotation * v + wind_x - damping * u, -rotation * u + wind_y - damping * v
        return du, dv, (v - flow) / radius, u / (radius * np.cos(phi))

    start = [0, 0, np.radians(35), 0]
    u, v, phi, theta = solve_ivp(
        equations, time[[0, -1]], start, t_eval=time[::12], rtol=1e-8, atol=1e-9
    ).y
    tracks = slab.integrate(stress[..., None], np.array([3.0]), np.array([flow]))
    np.testing.assert_allclose(tracks.velocity[0], u + 1j * v, atol=2e-5)
    np.testing.assert_allclose(tracks.lat[0], np.degrees(phi), atol=1e-5)
    np.testing.assert_allclose(tracks.lon[0], np.degrees(theta), atol=1e-5)


def test_the_quoted_means_are_the_published_ones(reference):
    for model in slab.MODELS:
        means = reference.pivot(index="true_days", columns="southward_m_s", values=f"{model}_mean")
        assert (tuple(means.index), tuple(means.columns)) == (slab.TIMESCALES, slab.FLOWS)
        np.testing.assert_allclose(published.SLAB_TIMESCALE[model], means, atol=0.00501)


def test_an_undamped_oscillation_is_capped_only_if_its_frequency_is_followed():
    lat = np.linspace(35, 5, 721)
    phase = -2 * 7.2921e-5 * np.sin(np.radians(lat)).cumsum() * 7200
    fits = slab.fit_track(np.exp(1j * phase), lat)
    assert 1 / fits["modulated"].parameters["ou_damping"] == pytest.approx(721 / 12 / np.pi, 1e-3)
    assert 1 / fits["stationary"].parameters["ou_damping"] < 10


def test_the_corner_cells_agree_with_the_paper(reference):
    store = slab.simulate_slab((1, 8), (0.0, 0.9), PaperSettings(repeats=50))
    assert store.converged.all()
    assert store.sizes["sample"] == 721
    keys = ["true_days", "southward_m_s"]
    cells = slab_statistics(store).merge(reference, on=keys, suffixes=("", "_paper"))
    assert len(cells) == 4
    for model in slab.MODELS:
        error = np.sqrt(cells[f"{model}_sd"] ** 2 / 50 + cells[f"{model}_sd_paper"] ** 2 / 100)
        z = (cells[f"{model}_mean"] - cells[f"{model}_mean_paper"]) / error
        assert abs(z).max() < 3
        np.testing.assert_allclose(cells[f"{model}_z"], z, atol=0.4)
