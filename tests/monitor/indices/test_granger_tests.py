from itertools import permutations

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.signal import lfilter
from scipy.stats import false_discovery_control
from statsmodels.tsa.stattools import grangercausalitytests

from monitor.indices.models.granger_tests import calibrated, discoveries, plain


def network():
    rows = np.random.default_rng(0).standard_normal((4, 400))
    rows[1] = lfilter([1], [1, -1.2, 0.5], rows[1] + 0.4 * np.roll(rows[0], 3))
    rows[2] = 1e4 + lfilter(np.ones(8), 1, rows[2] + 0.3 * np.roll(rows[1], 1))
    rows[3] = 1e-5 * rows[3].cumsum()
    return rows


def all_pairs(rows):
    return ~np.eye(len(rows), dtype=bool)


def fitted(effect, regressors, order, whole_past):
    """By statsmodels, on the times at which the effect and every regressor have that many lags."""
    past = [sm.tsa.lagmat(x, whole_past, trim="both", original="in") for x in regressors]
    kept = ~np.isnan(np.hstack(past)).any(axis=1)
    columns = np.hstack([lags[kept, 1 : order + 1] for lags in past])
    return sm.OLS(effect[whole_past:][kept], sm.add_constant(columns)).fit()


def test_strength_and_p_value_match_statsmodels():
    rows = network()
    found = plain(rows, all_pairs(rows), 10)
    assert len(set(found.order.flat)) > 3
    for cause, effect in permutations(range(4), 2):
        order = int(found.order[cause, effect])
        scores = rows[[effect, cause]].T - rows[[effect, cause]].mean(axis=1)
        tests, (restricted, full, _) = grangercausalitytests(scores, [order])[order]
        strength = np.log(restricted.ssr / full.ssr)
        assert found.strength[cause, effect] == pytest.approx(strength, rel=1e-6)
        assert found.p_value[cause, effect] == pytest.approx(tests["ssr_ftest"][1], rel=1e-6, abs=0)


@pytest.mark.parametrize("gaps", [[], [0, 50, 51, 55, 63, 74, 200, 399]])
def test_order_has_the_least_bic_and_gaps_cost_only_their_own_rows(gaps):
    rows = network()[:3] - [[0], [0], [1e4]]
    rows[1, gaps] = np.nan
    found = plain(rows, all_pairs(rows), 10)
    for cause, effect in permutations(range(3), 2):
        pair = rows[[effect, cause]] + 0 * (rows[effect] + rows[cause])
        order = 1 + np.argmin([fitted(pair[0], pair, k, 10).bic for k in range(1, 11)])
        full, restricted = (fitted(pair[0], x, order, order) for x in (pair, pair[:1]))
        assert found.order[cause, effect] == order
        expected = pytest.approx(full.compare_f_test(restricted)[1], rel=1e-6, abs=0)
        assert found.p_value[cause, effect] == expected


def test_a_pair_does_not_depend_on_the_others():
    rows = np.random.default_rng(1).standard_normal((9, 200)).cumsum(axis=1)
    rows[3], rows[4, 90:130] = 7, np.nan
    together, alone = plain(rows, all_pairs(rows), 6), plain(rows[7:], all_pairs(rows[7:]), 6)
    np.testing.assert_allclose(together.strength[7:, 7:], alone.strength, rtol=1e-9)


@pytest.mark.parametrize("other", ["constant", "copy", "missing", "short"])
def test_a_degenerate_pair_is_not_tested(other):
    x = np.random.default_rng(0).standard_normal(100)
    short = np.where(np.arange(100) < 30, x[::-1], np.nan)
    y = {"constant": 0 * x + 0.1, "copy": 2 * x + 1, "missing": x * np.nan, "short": short}[other]
    found = plain(np.array((x, y)), all_pairs((x, y)), 10)
    assert not found.order.any()
    assert np.isnan(found.strength).all()
    assert np.isnan(found.p_value).all()


def test_calibration_holds_where_the_f_test_cries_wolf():
    random, plain_hits, calibrated_hits = np.random.default_rng(0), [], []
    for _ in range(200):
        rows = lfilter(np.ones(8), 1, random.standard_normal((12, 408)))[:, 8:].copy()
        wanted = all_pairs(rows)
        plain_hits.append(discoveries(plain(rows, wanted, 10).p_value[wanted], 0.05).any())
        calibrated_hits.append(discoveries(calibrated(rows, wanted, 10)[wanted], 0.05).any())
    assert np.mean(calibrated_hits) <= 0.07
    assert np.mean(plain_hits) > 0.15


def test_discoveries_match_scipy():
    p_values = np.random.default_rng(0).random(300) ** 3
    assert (discoveries(p_values, 0.05) == (false_discovery_control(p_values) <= 0.05)).all()
    assert discoveries(np.empty(0), 0.05).size == 0
