import numpy as np
from scipy.linalg import solve_toeplitz

from monitor.kernels.spectra import levinson


def test_levinson_solves_yule_walker_at_every_order():
    values = np.random.default_rng(0).standard_normal(300).cumsum()
    covariance = np.correlate(values, values, "full")[299:310]
    polynomials, noises = levinson(covariance)
    for order in range(1, 11):
        fit = solve_toeplitz(covariance[:order], covariance[1 : order + 1])
        np.testing.assert_allclose(polynomials[order, 1 : order + 1], -fit, atol=1e-10)
        np.testing.assert_allclose(noises[order], covariance[0] - fit @ covariance[1 : order + 1])
