import numpy as np
import pytest
from scipy.signal import lfilter

from monitor.indices.entropy import entropies, high_passed
from monitor.indices.models.autoregression import Bivariate
from monitor.model.reasons import Unavailable
from tests.support.signals import from_arrays, summarised


def closed_forms(own, coupling):
    """For v[t] = own v[t-1] + coupling p[t-1] + w[t], with p and w white and of unit variance."""
    variance = (1 + coupling**2) / (1 - own**2)
    given_own, given_pressure = 1 + coupling**2, 1 / (1 - own**2)
    ratios = {
        "self": variance / given_own,
        "transfer": given_own,
        "cross": variance / given_pressure,
        "conditional_self": given_pressure,
        "predictive": variance,
    }
    return {f"entropy_{name}": np.log(ratio) / 2 for name, ratio in ratios.items()}


def process(own, coupling, count):
    pressure, noise = np.random.default_rng(0).standard_normal((2, count))
    return np.array((pressure, lfilter([1], [1, -own], coupling * np.roll(pressure, 1) + noise)))


@pytest.mark.parametrize(("own", "coupling"), [(0, 0), (0.7, 0), (0, 1), (0.5, 0.8), (-0.6, 2)])
def test_known_model_gives_the_closed_forms(own, coupling):
    model = Bivariate(np.array([[[0, 0], [coupling, own]]], dtype=float), np.eye(2))
    assert entropies(model) == pytest.approx(closed_forms(own, coupling), abs=1e-9)


def test_coloured_pressure_gives_kolmogorovs_variance():
    model = Bivariate(np.array([[[0.8, 0], [0.7, 0.3]]]), np.eye(2))
    delay = np.exp(-2j * np.pi * np.arange(4096) / 4096)
    spectrum = (0.7**2 / np.abs(1 - 0.8 * delay) ** 2 + 1) / np.abs(1 - 0.3 * delay) ** 2
    expected = np.log(spectrum).mean() / 2
    assert entropies(model)["entropy_transfer"] == pytest.approx(expected, abs=1e-9)


def test_fitted_model_comes_near_the_closed_forms():
    found = entropies(Bivariate.fit(process(0.5, 0.8, 50_000), 1, 14))
    assert found == pytest.approx(closed_forms(0.5, 0.8), abs=0.01)


def test_the_two_sums_agree_in_an_analysis():
    pressure, velocity = process(0.5, 0.8, 600)
    found = summarised(from_arrays(1, abp=90 + pressure, cbfv=60 + velocity)).summary
    total = pytest.approx(found["entropy_predictive"], abs=1e-9)
    assert found["entropy_self"] + found["entropy_transfer"] == total
    assert found["entropy_cross"] + found["entropy_conditional_self"] == total
    assert found["entropy_transfer"] > 0.15


def test_high_pass_is_3_db_down_at_its_edge_and_shifts_nothing():
    wave = np.sin(2 * np.pi * 0.0156 * np.arange(3000))
    found = high_passed(50 + wave[None])[0]
    np.testing.assert_allclose(found[500:-500], wave[500:-500] / np.sqrt(2), atol=0.01)


def test_velocity_that_pressure_predicts_exactly_is_singular():
    with pytest.raises(Unavailable, match="singular"):
        entropies(Bivariate(np.array([[[0.0, 0], [1, 0]]]), np.diag([1.0, 0])))
