import csv

import numpy as np
import pytest
from scipy.signal import butter, lsim, sosfiltfilt

from drivers.readers import read_recording
from drivers.simulator.patient import Patient
from drivers.simulator.scenario import CONDITIONS, Scenario
from drivers.source import Source
from monitor.indices import ari
from monitor.indices.models.ari_regression import RATE
from monitor.model.reasons import Unavailable
from monitor.model.settings import Settings
from tests.support import pulse_trains
from tests.support.ari_trials import score, slow_cases, waveform_cases
from tests.support.pulse_trains import simulated_pair
from tests.support.signals import analysed, from_arrays, simulated, summarised
from tests.support.slow_trials import believed, slow_series
from tests.support.waveform_trials import filled, last_tick


def from_waves(pressure, velocity):
    return from_arrays(pulse_trains.RATE, abp=pressure, cbfv_left=velocity)


@pytest.mark.parametrize(
    ("grade", "period", "damping", "gain"),
    [(1, 2, 1.6, 0.2), (3, 2, 1.15, 0.6), (5, 1.9, 0.75, 0.9), (8, 0.87, 0.52, 0.97)],
)
@pytest.mark.parametrize("delay_s", [0, 0.1])
def test_the_grade_of_scipys_solution_of_the_model_is_found(grade, period, damping, gain, delay_s):
    random, times = np.random.default_rng(grade), np.arange(0, 300, 0.05)
    tones = np.sin(np.outer(times, random.uniform(0.1, 2, 200)) + random.uniform(0, 7, 200))
    change = 0.003 * tones.sum(axis=1)
    tone = lsim(([gain], [period**2, 2 * damping * period, 1]), change, times)[1]
    velocity = 60 * (1 + change - tone) + 0.5 * random.standard_normal(len(times))
    pressure = np.interp(times - delay_s, times, 12 + 78 * (1 + change))
    found = ari.estimate(pressure[::4], velocity[::4])
    assert found.value == pytest.approx(grade, abs=0.3)
    assert found.low < grade < found.high


@pytest.mark.parametrize(
    ("condition", "most"), list(zip(CONDITIONS, (0.5, 0.75, 1.25), strict=True))
)
def test_error_and_coverage_from_300_s(condition, most):
    found = score(slow_cases(condition, 40))
    assert found.error <= most
    assert 0.85 <= found.coverage <= 0.98
    assert found.answered >= 0.9


def test_error_from_300_s_of_waveforms_at_rest():
    found = score(waveform_cases("rest", 3))
    assert found.error <= 0.6
    assert found.answered == 1


def test_measured_co2_removes_its_bias():
    hidden = score(slow_cases("propofol", 10, co2_spread=2))
    measured = score(slow_cases("propofol", 10, co2_spread=2, roles=("co2",)))
    assert hidden.bias < measured.bias - 0.5
    assert abs(measured.bias) < 0.5


def test_a_capnogram_reaches_the_estimate():
    scenario = Scenario("propofol", 1, 7, co2_spread=1.5, roles=("abp", "cbfv_left", "co2"))
    slow = slow_series(scenario, 900)
    known, hidden = ari.estimate(*slow).value, ari.estimate(*slow[:2]).value
    found = filled(Source(Patient(scenario).recording(900))).finish().values["ari_left"]
    assert abs(known - hidden) > 1
    assert found == pytest.approx(known, abs=0.5)


def test_impairment_that_unseen_co2_may_have_feigned_has_a_warning():
    tick = last_tick(simulated(600, roles=("abp", "cbfv_left"), condition="propofol", ari_left=0.5))
    assert ari.UNSEEN_CO2 in tick.warnings


@pytest.mark.parametrize(("grade", "lead"), [(1, 90), (2, 90), (6, -90), (7, -90)])
def test_a_ventilator_that_acts_on_the_brain_does_not_decide(grade, lead):
    """Its line has the phase of the opposite verdict, and most of the power."""
    scenario = {"ventilated": True, "ventilator_on_brain": (0.5, lead), "ari_left": grade}
    slow = slow_series(Scenario("propofol", grade, **scenario), 12_000)
    found = (believed(slow.window(end, 600), may_change=False) for end in range(600, 12_001, 600))
    chances = np.array([each.p_impaired for each in found if each])
    assert len(chances) >= 15
    assert np.count_nonzero(chances < 0.1 if grade < 4 else chances > 0.75) <= 2


def test_each_band_shows_its_own_grade_and_the_reason_tells_of_the_split():
    passive, healthy = (slow_series(Scenario(ari_left=grade), 900) for grade in (0, 7))
    slow_waves = butter(6, 0.05, fs=RATE, output="sos")
    velocity = healthy.velocity + sosfiltfilt(slow_waves, passive.velocity - healthy.velocity)
    result = summarised(from_arrays(RATE, abp=healthy.pressure, cbfv=velocity))
    grades = {band["from_hz"]: band["value"] for band in result.plots["ari_bands"]["bands"]}
    assert max(grades[0.015], grades[0.03]) < 3
    assert (grades[0.05], grades[0.08]) == pytest.approx((7, 7), abs=1)
    assert "waves disagree: the slow ones look impaired" in result.verdict_reasons["unknown"]


@pytest.mark.parametrize("smoothed", ["pressure", "velocity"])
def test_one_signal_that_was_smoothed_too_much_gives_a_reason(smoothed):
    slow = slow_series(Scenario(), 600)
    smooth = sosfiltfilt(butter(2, 0.06, fs=RATE, output="sos"), getattr(slow, smoothed))
    with pytest.raises(Unavailable, match=f"{smoothed} has been smoothed"):
        ari.estimate(*slow._replace(**{smoothed: smooth}))


def test_scraps_between_gaps_give_a_reason():
    slow = slow_series(Scenario(), 600)
    slow.velocity[np.arange(len(slow.velocity)) % (10 * RATE) > 6 * RATE] = np.nan
    with pytest.raises(Unavailable, match="too many gaps"):
        ari.estimate(*slow)


@pytest.mark.parametrize(("condition", "co2"), [("before_induction", ()), ("propofol", ("co2",))])
def test_impairment_that_co2_cannot_have_feigned_has_no_warning(condition, co2):
    roles = ("abp", "cbfv_left", *co2)
    tick = last_tick(simulated(600, roles=roles, condition=condition, ari_left=0.5))
    assert tick.values["p_impaired_left"] > 0.5
    assert not tick.warnings


def test_history_counts_only_back_to_a_change():
    steady = believed(slow_series(Scenario(ari_left=7), 1800), may_change=True)
    fallen = believed(slow_series(Scenario(ari_left=((1500, 7), (1501, 2))), 1800), may_change=True)
    assert (steady.value, fallen.value) == pytest.approx((7, 2), abs=1)
    assert steady.seconds > 1200
    assert 200 < fallen.seconds < 450


def test_long_gaps_leave_the_estimate_to_the_unbroken_stretches():
    slow = slow_series(Scenario(ari_left=7), 900)
    whole = believed(slow, may_change=True)
    for start in (100, 400, 840):
        slow.pressure[round(start * RATE) : round((start + 45) * RATE)] = np.nan
    assert believed(slow, may_change=True).value == pytest.approx(whole.value, abs=0.3)


def test_too_many_short_gaps_give_a_warning_and_then_no_value():
    def summary(every):
        slow = slow_series(Scenario(), 300)
        slow.pressure[np.arange(len(slow.pressure)) % (every * RATE) >= (every - 2) * RATE] = np.nan
        return filled(from_arrays(RATE, abp=slow.pressure, cbfv=slow.velocity)).finish()

    assert summary(15).values["ari"] == pytest.approx(6, abs=1.5)
    assert any("bridged" in warning for warning in summary(15).warnings)
    assert summary(8).reasons["ari"].startswith("too many gaps")


def test_the_carnet_samples_pass_screening_and_agree_with_another_programs_ari(data):
    folder = data / "autoregulation"
    expected = list(csv.DictReader((folder / "expected_ari.csv").read_text().splitlines()))
    for name in {row["file"] for row in expected}:
        source = Source(read_recording(folder / f"{name}.csv"))
        result = analysed(source)
        assert not result.artefacts
        unscreened = filled(source, Settings(screening=False)).history.stages
        assert not any(stage.artefacts.spans for stage in unscreened.values())
        for row in (row for row in expected if row["file"] == name):
            found = result.summary["ari_left" if row["side"] == "L" else "ari_right"]
            assert found == pytest.approx(float(row["ari_frac"]), abs=0.7)


def test_where_a_real_recording_ends_hardly_moves_its_ari(data):
    history = filled(Source(read_recording(data / "autoregulation" / "data1000.csv"))).history
    rows = history.pair("cbfv").even(RATE).rows
    assert np.ptp([ari.estimate(*rows[:, :-cut]).value for cut in range(1, 9)]) < 0.1


@pytest.mark.parametrize("condition", CONDITIONS)
@pytest.mark.parametrize("grade", [5, 8])
def test_swapped_channels_give_no_number(condition, grade):
    slow = slow_series(Scenario(condition, ari_left=grade), 330)
    tick = last_tick(from_arrays(RATE, abp=slow.velocity, cbfv_left=slow.pressure))
    assert tick.values["ari_left"] is None
    assert "swapped" in tick.verdicts["left"].reason


def test_the_high_velocity_of_vasospasm_is_not_taken_for_a_swap():
    slow = slow_series(Scenario(ari_left=3), 600)
    assert ari.estimate(slow.pressure, 2.5 * slow.velocity).value == pytest.approx(3, abs=1)


@pytest.fixture(scope="module")
def pair():
    return simulated_pair(300)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda p, v: (v, p), "swapped"),
        (lambda p, v: (p, -v), "check its sign"),
        (lambda p, v: (p, 150 - v), "does not follow"),
        (lambda p, v: (p, 10 * v), "check the unit"),
        (lambda p, v: (10 * p, v), "check the unit"),
        (lambda p, v: (simulated_pair(300, seed=9)[0], v), "same patient"),
    ],
)
def test_bad_input_is_undetermined_live_and_in_the_summary(pair, spoil, words):
    engine = filled(from_waves(*spoil(*pair)))
    for tick in (*engine.advance(engine.now + 1), engine.finish()):
        assert tick.values["ari_left"] is None
        assert tick.verdicts["left"].word == "undetermined"
        assert words in tick.verdicts["left"].reason


def test_two_patients_ventilated_at_one_rate_are_told_apart_by_their_pulses():
    pressure = simulated_pair(300, condition="propofol", ventilated=True, seed=1)[0]
    velocity = simulated_pair(300, condition="propofol", ventilated=True, seed=7)[1]
    tick = last_tick(from_waves(pressure, velocity))
    assert tick.verdicts["left"].word == "undetermined"
    assert tick.values["mxa_left"] is None
