import pytest

from benchmarks.alarms import verdict_shares
from drivers.simulator.scenario import CONDITIONS
from monitor import settings
from monitor.verdict import judge


@pytest.mark.parametrize(
    ("before", "chance", "odds", "word"),
    [
        ("undetermined", 0.99, 1e5, "impaired"),
        ("undetermined", 0.99, 10, "undetermined"),
        ("undetermined", 0.6, 1e5, "undetermined"),
        ("impaired", 0.6, 10, "impaired"),
        ("impaired", 0.4, 10, "undetermined"),
        ("undetermined", 0.15, 1, "undetermined"),
        ("intact", 0.15, 1, "intact"),
        ("intact", 0.3, 1, "undetermined"),
        ("undetermined", 0.05, 1, "intact"),
        ("intact", None, None, "undetermined"),
        ("impaired", None, None, "undetermined"),
    ],
)
def test_a_verdict_needs_evidence_and_stands_until_that_has_weakened(before, chance, odds, word):
    values = {"p_impaired": chance, "impaired_odds": odds, "ari_low": 2, "ari_high": 7}
    assert judge(before, "", values, {"p_impaired": "why"}, settings.Verdict()).word == word


@pytest.mark.parametrize("condition", CONDITIONS)
def test_the_verdict_is_useful_as_well_as_safe(condition):
    assert verdict_shares(condition, 7, 3)["intact"] >= 0.9
    impaired = verdict_shares(condition, 2, 3)
    assert impaired["intact"] < 0.02
    assert impaired["impaired"] >= 0.5
    assert verdict_shares(condition, 6, 3, strangers=True)["undetermined"] >= 0.9


def test_unmeasured_co2_under_propofol_seldom_passes_for_impairment():
    assert verdict_shares("propofol", 6, 4, co2_spread=1.5)["impaired"] < 0.15
    assert verdict_shares("propofol", 2, 4, co2_spread=1.5)["impaired"] > 0.8
