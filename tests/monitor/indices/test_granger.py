import numpy as np
import pytest

from tests.support.granger_trials import strangers, windows, with_planted_link
from tests.support.signals import from_arrays, summarised


@pytest.fixture(scope="module")
def independent():
    return strangers(seed=0, seconds=1000)


def test_independent_waveforms_seldom_show_a_link(independent):
    links = [tick.values["granger_links"] for tick in windows(independent, every=10)]
    assert len(links) > 50
    assert np.mean(np.array(links) > 0) <= 0.1


def test_a_planted_link_is_found_in_its_direction(independent):
    ticks = list(windows(with_planted_link(independent), every=10))
    found = [(x.values["links_map_to_eeg"] > 0, x.values["links_eeg_to_map"] > 0) for x in ticks]
    assert found.count((True, False)) >= 0.9 * len(ticks) > 45
    strongest = ticks[-1].plots["granger"]["links"][0]
    assert strongest["families"] == ["map", "eeg"]


def test_drugs_are_causes_only_and_the_depth_index_counts_as_eeg():
    random = np.random.default_rng(0)
    propofol = 3 + 0.05 * random.standard_normal(420).cumsum()
    depth = 90 - 12 * np.roll(propofol, 2) + 0.3 * random.standard_normal(420)
    pressure = 80 + random.standard_normal(420)
    signals = {"ce_propofol": propofol, "ce_remifentanil": np.full(420, 3.0), "qcon": depth}
    found = summarised(from_arrays(1, map=pressure, **signals))
    assert found.summary["links_propofol_to_eeg"] == found.summary["granger_links"] == 1
    assert "granger_eeg_to_propofol" not in found.summary
    assert "changing signals" in found.reasons["granger_remifentanil_to_map"]


def test_the_papers_preset_is_uncorrected():
    random, links = np.random.default_rng(0), {"gonzalez": 0, "calibrated": 0}
    levels = {"map": 80, "hr": 70, "cbfv_left": 50, "cbfv_right": 50, "bis": 40, "qcon": 40}
    for _ in range(5):
        source = from_arrays(1, **{role: random.normal(x, 1, 240) for role, x in levels.items()})
        for preset in links:
            links[preset] += summarised(source, granger={"preset": preset}).summary["granger_links"]
    assert links["calibrated"] <= 1 < 4 <= links["gonzalez"]


@pytest.mark.parametrize(
    ("seconds", "roles", "reason"),
    [(300, ["map"], "two kinds"), (60, ["map", "hr"], "too little good signal")],
)
def test_too_little_gives_a_reason(seconds, roles, reason):
    random = np.random.default_rng(0)
    found = summarised(from_arrays(1, **{role: random.normal(80, 1, seconds) for role in roles}))
    assert reason in found.reasons["granger_links"]
