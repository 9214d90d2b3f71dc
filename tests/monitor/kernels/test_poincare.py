import numpy as np
import pytest
from scipy.signal import lfilter

from monitor.kernels.poincare import describe


@pytest.mark.parametrize("lag", [1, 7, 20])
@pytest.mark.parametrize("level", [0, 1e4])
def test_sine_has_closed_forms(lag, level):
    count, step, height = 2000, 2 * np.pi / 200, 0.3
    found = describe(level + height * np.sin(step * np.arange(count + lag)), lag)
    angle, unbiased = step * lag, np.sqrt(count / (count - 1))
    sd1, sd2 = height * unbiased * np.sin(angle / 2), height * unbiased * np.cos(angle / 2)
    # The points lie on an ellipse, a sheared circle, so every triangle has the same area.
    triangle = height**2 * np.sin(angle) * np.sin(step) * (1 - np.cos(step))
    area = np.pi * sd1 * sd2
    expected = sd1, sd2, np.tan(angle / 2), area, np.cos(angle), triangle / area
    np.testing.assert_allclose(found, expected, rtol=1e-9 if level == 0 else 1e-6)


def test_autoregressive_noise_has_closed_forms():
    values = lfilter([0.6], [1, -0.8], np.random.default_rng(0).standard_normal(200_000))
    sd1, sd2, _, _, r, _ = describe(values, 3)
    rho = 0.8**3
    assert (sd1, sd2, r) == pytest.approx((np.sqrt(1 - rho), np.sqrt(1 + rho), rho), rel=0.015)


def test_points_with_a_gap_are_left_out():
    values = np.random.default_rng(0).standard_normal(500)
    values[[0, 200, 201, 340]] = np.nan
    x, y = values[:-5], values[5:]
    kept = ~np.isnan(x + y)
    sd1, _, _, area, r, ccm = describe(values, 5)
    corners = np.lib.stride_tricks.sliding_window_view(np.array((x, y, np.ones(495))), 3, axis=1)
    corners = corners.transpose(1, 0, 2)
    triangles = np.abs(np.linalg.det(corners[~np.isnan(corners).any(axis=(1, 2))])) / 2
    assert sd1 == pytest.approx(np.std((x - y)[kept], ddof=1) / np.sqrt(2))
    assert r == pytest.approx(np.corrcoef(x[kept], y[kept])[0, 1])
    assert ccm == pytest.approx(triangles.mean() / area)
