"""The verdict on real people. `benchmarks.validation.real_people` has the full figures."""

from itertools import pairwise

import numpy as np
import pytest

import willis
from drivers.readers import read_recording
from drivers.source import Source
from monitor.model.settings import Settings
from monitor.offline.analysis import analyse
from tests.support.people import COHORTS, agree, pairs_of, recordings
from tests.support.planting import GRADES, RATE, planted

pytestmark = [pytest.mark.usefixtures("data"), pytest.mark.xdist_group("people")]


@pytest.fixture(scope="module")
def pairs(data):
    return {
        cohort: [pair for path in recordings([cohort]) for pair in pairs_of(path)]
        for cohort in ("head_injury", "healthy")
    }


def analysed(name):
    return analyse(Source(read_recording(COHORTS / f"{name}.csv")), Settings(), detail="alarms")


@pytest.mark.parametrize(("cohort", "least_right"), [("head_injury", 0.65), ("healthy", 0.9)])
def test_a_planted_grade_is_found_or_doubted_but_not_denied(pairs, cohort, least_right):
    right, wrong, covered = [], [], []
    for pair in pairs[cohort]:
        for grade in GRADES:
            found = willis.ari(pair.pressure, planted(*pair[2:], grade), RATE)
            chance = 0.5 if found.value is None else found.p_impaired
            right.append(chance > 0.75 if grade < 4 else chance < 0.1)
            wrong.append(chance < 0.1 if grade < 4 else chance > 0.75)
            covered += [found.low <= grade <= found.high] if found.value is not None else []
    assert sum(wrong) <= 1
    assert np.mean(right) >= least_right
    assert 0.85 <= np.mean(covered) <= 0.98


def test_the_halves_of_a_recording_agree_within_their_intervals(pairs):
    agreed = []
    for pair in pairs["healthy"]:
        halves = [willis.ari(*half, RATE) for half in np.array_split(np.array(pair[2:]), 2, axis=1)]
        agreed.append(agree(*((half.value, half.low, half.high) for half in halves)))
    assert np.mean(agreed) >= 0.85


@pytest.mark.parametrize("cohort", ["head_injury", "healthy"])
def test_strangers_signals_seldom_get_a_number(pairs, cohort):
    people = pairs[cohort][:: 2 if cohort == "healthy" else 1]
    given = []
    for one, other in pairwise(people):
        size = min(len(one.pressure), len(other.velocity))
        given.append(willis.ari(one.pressure[:size], other.velocity[:size], RATE).value is not None)
    assert sum(given) <= 1


def test_velocity_that_rides_on_slow_waves_is_not_intact_whatever_the_ventilator_says():
    assert analysed("head_injury/p21").verdicts["unknown"] != "intact"


def test_the_reason_says_when_the_published_methods_disagree():
    result = analysed("co2_pairs/g4_co2")
    assert result.summary["ari_tdm_rho"] <= 4 < result.summary["ari"]
    assert "published ARI methods disagree" in result.verdict_reasons["unknown"]


@pytest.mark.parametrize("name", ["h13_pca", "h17_pca"])
def test_a_volunteer_whose_first_minutes_look_impaired_raises_no_alarm(name):
    result = analysed(f"three_arteries/{name}")
    assert np.nanmax(result.trends["p_impaired"]) > 0.75
    assert not [alarm for alarm in result.alarms if alarm["id"] == "autoregulation_impaired"]


def test_a_smoothed_recording_gets_a_reason_and_no_ari():
    for path in recordings(["co2_steps"]):
        columns = np.loadtxt(path, delimiter=",", skiprows=1).T
        found = willis.ari(columns[1], columns[2], 1)
        assert found.value is None
        assert "smoothed too much" in found.reason
