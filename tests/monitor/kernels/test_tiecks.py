import numpy as np
import pytest
from scipy.signal import freqs, lsim

from monitor.kernels import tiecks


@pytest.mark.parametrize("rate", [1.0, 2.5, 10.0])
@pytest.mark.parametrize(
    ("grade", "period", "damping", "gain"),
    [(0, 2, 1, 0), (2, 2, 1.5, 0.4), (6, 1.6, 0.65, 0.94), (9, 0.65, 0.5, 0.98)],
)
def test_the_discrete_model_is_exact_at_any_rate(rate, grade, period, damping, gain):
    pressure = np.append(0, np.random.default_rng(0).normal(size=200))
    expected = (
        pressure
        - gain
        * lsim(([1], [period**2, 2 * damping * period, 1]), pressure, np.arange(201) / rate)[1]
    )
    np.testing.assert_allclose(tiecks.responses(pressure, rate)[grade], expected, atol=1e-9)


def test_a_grade_between_two_has_the_response_of_parameters_between_theirs():
    frequencies = np.linspace(0, 0.5, 20)
    period, damping, gain = 1.4, 0.6, 0.95
    tone = freqs([gain], [period**2, 2 * damping * period, 1], 2 * np.pi * frequencies)[1]
    np.testing.assert_allclose(tiecks.frequency_responses(frequencies, 2)[13], 1 - tone, atol=1e-9)
