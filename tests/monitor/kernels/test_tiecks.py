import numpy as np
import pytest
from scipy.signal import lsim

from monitor.kernels import tiecks


@pytest.mark.parametrize("rate", [1.0, 2.5, 10.0])
@pytest.mark.parametrize(
    ("grade", "period", "damping", "gain"),
    [(0, 2, 1, 0), (2, 2, 1.5, 0.4), (6.5, 1.4, 0.6, 0.95), (9, 0.65, 0.5, 0.98)],
)
def test_the_discrete_model_is_exact_at_any_rate(rate, grade, period, damping, gain):
    pressure = np.append(0, np.random.default_rng(0).normal(size=200))
    expected = (
        pressure
        - gain
        * lsim(([1], [period**2, 2 * damping * period, 1]), pressure, np.arange(201) / rate)[1]
    )
    velocity, change = tiecks.drive(pressure, tiecks.discretised(rate, 2), 3)
    column = round(2 * grade)
    np.testing.assert_allclose(velocity[:, column], expected[3:-1:4], atol=1e-9)
    np.testing.assert_allclose(change[:, column], np.gradient(expected)[3:-1:4], atol=1e-9)
    if grade == int(grade):
        np.testing.assert_allclose(tiecks.responses(pressure, rate)[grade], expected, atol=1e-9)
