import numpy as np
import pytest
from statsmodels.tsa.api import VAR

from monitor.indices.models.autoregression import Bivariate, lagged
from monitor.model.reasons import Unavailable


def coupled(count):
    rows = np.random.default_rng(0).standard_normal((2, count))
    for t in range(3, count):
        rows[0, t] += 0.9 * rows[0, t - 1] - 0.5 * rows[0, t - 2]
        rows[1, t] += 0.4 * rows[1, t - 1] + 0.6 * rows[0, t - 3]
    return rows


def test_order_coefficients_and_covariance_match_statsmodels():
    rows = coupled(400)
    found = Bivariate.fit(rows, 1, 14)
    order = VAR(rows.T).select_order(14, trend="n").aic
    expected = VAR(rows.T[14 - order :]).fit(order, trend="n")
    np.testing.assert_allclose(found.coefficients, expected.coefs, atol=1e-8)
    np.testing.assert_allclose(found.covariance, expected.sigma_u_mle, rtol=1e-7)


def test_no_line_reaches_across_a_gap():
    values = np.arange(40.0)
    values[20] = np.nan
    assert lagged(values[None], 2)[:, 0].tolist() == [*range(2, 20), *range(23, 40)]


def test_too_few_beats_a_dead_row_and_an_unstable_model_give_reasons():
    with pytest.raises(Unavailable, match="too few"):
        Bivariate.fit(coupled(60), 1, 14)
    with pytest.raises(Unavailable, match="singular"):
        Bivariate.fit(coupled(250) * [[1], [0]], 1, 14)
    with pytest.raises(Unavailable, match="unstable"):
        Bivariate(np.array([[[1.1, 0], [0, 0.5]]]), np.eye(2)).spectra(512)
