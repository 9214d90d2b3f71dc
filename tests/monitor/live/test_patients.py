"""A case is one patient, in whatever order staff and devices come and go."""

import numpy as np
import pytest

from drivers.errors import InputError
from monitor.live import patient
from monitor.offline.opening import opened
from tests.support.bedside import Bedside, Device


def pressures(case):
    """The lowest and the highest MAP that a case holds, as ticks and as samples."""
    _, (shown,) = case.trends(["map"], 0, np.inf)
    times, values = case.read("abp", 0, np.inf)
    times, values = times[np.isfinite(values)], values[np.isfinite(values)]
    blocks = (times // 5).astype(int)
    counts = np.bincount(blocks)
    means = np.bincount(blocks, values)[counts > 300] / counts[counts > 300]
    both = np.concatenate((shown[np.isfinite(shown)], means))
    return both.min(), both.max()


def about(mean):
    return pytest.approx((mean, mean), abs=4)


@pytest.fixture
def bedside(bedside, monkeypatch):
    """A break of 30 s stands for the two minutes."""
    monkeypatch.setattr(patient, "_BREAK_S", 30)
    return bedside


def after_a_break(bedside, first=50, second=100):
    """One patient, a break with the leads off, and a signal again from the same monitor."""
    line = bedside.plug_in(Device("monitor", level=first))
    bedside.run(3)
    bedside.bed.name_case("first")
    bedside.bed.change_settings({"alarms": {"map_low": 55}, "delays": {"eeg": 1}}, True)
    bedside.run(27)
    line.level = np.nan
    assert not any(bedside.state.case.question for _ in bedside.seconds(45))
    line.level = second
    bedside.run(20)
    assert bedside.state.case.question.startswith("Same patient?")
    assert bedside.state.case.question in bedside.state.latest.warnings
    return line


def test_old_history_is_not_used_until_the_patient_is_confirmed(tmp_path, monkeypatch):
    quick = {"windows": {"minimum_s": 60}, "delays": {"abp": 0}}
    bedside = Bedside(tmp_path, monkeypatch, quick)

    noise = np.random.default_rng(1).normal(size=300)

    def varying(mean):
        return lambda time: mean + 2 * noise[int(time)] if not 90 < time < 220 else np.nan

    line, doppler = (
        Device("monitor", level=varying(85)),
        Device("doppler", "MCA L", varying(55)),
    )
    bedside.plug_in(line, doppler)
    bedside.run(89)
    assert bedside.values["ari_left"] is not None, bedside.state.latest.reasons["ari_left"]
    bedside.run(125)
    assert all(bedside.values["ari_left"] is None for _ in bedside.seconds(25))
    assert bedside.values["map"]
    assert bedside.state.case.question == "Same patient? There was no signal for 2 min."
    case = bedside.state.case.id
    bedside.bed.answer(True, "")
    bedside.until(lambda: bedside.values["ari_left"] is not None, 2)
    assert (bedside.state.case.id, bedside.state.case.question) == (case, "")
    with pytest.raises(InputError, match="nobody is asked"):
        bedside.bed.answer(True, "")

    ((path, (_, (live,))),) = ((c.path, c.trends(["ari_left"], 0, np.inf)) for c in bedside.cases())
    with opened(path, {}) as recording:
        np.testing.assert_array_equal(recording.analyse().trends["ari_left"][: len(live)], live)


@pytest.mark.parametrize("restart", [False, True])
def test_a_new_patient_gets_a_case_with_all_of_their_signal_and_nothing_else(bedside, restart):
    after_a_break(bedside)
    bedside.bed.mark_now("note", "of the second", None, None)
    if restart:
        bedside.restart(5)
        bedside.run(10)
    bedside.bed.answer(False, "second")
    bedside.run(10)
    assert (bedside.state.case.code, bedside.state.case.question) == ("second", "")
    assert bedside.state.latest.time == pytest.approx(bedside.wall, abs=2)
    assert (bedside.state.limits.map_low, bedside.bed.snapshot.settings.delays) == (60, {"eeg": 1})
    assert not bedside.alarms

    found = [
        (case.path, case.about, pressures(case), case.alarms(), case.events(), case.last_tick)
        for case in bedside.cases()
    ]
    (_, old, low, old_alarms, old_events, _), (path, new, high, alarms, events, last) = found
    assert (old["code"], low, new["code"], high) == ("first", about(50), "second", about(100))
    assert old["ended"] == new["started"]
    assert new["started"] + last == pytest.approx(bedside.wall, abs=2)
    assert [a.message for a in old_alarms if a.id == "map_low"][-1].endswith("(case ended)")
    assert not alarms
    assert [[e.text for e in some if e.marked] for some in (old_events, events)] == [
        [],
        ["of the second"],
    ]
    assert b"of the second" not in found[0][0].read_bytes()
    with opened(path, {}) as recording:
        assert recording.analyse().summary["map"] == pytest.approx(100, abs=2)


def test_alarms_go_on_through_the_question_and_its_answer(bedside):
    line = after_a_break(bedside, first=85, second=40)
    bedside.until(lambda: "map_low" in bedside.alarms, 5)
    bedside.bed.answer(False, "")
    assert all("map_low" in bedside.alarms for _ in bedside.seconds(5))
    line.level = 85
    bedside.until(lambda: not bedside.alarms, 15)
    first, second = ([a.state for a in c.alarms() if a.id == "map_low"] for c in bedside.cases())
    assert (first, second[0], second[-1]) == ([], "active", "cleared")


@pytest.mark.parametrize("then", ["end", "stop", "another break"])
def test_patients_are_kept_apart_if_nobody_answers(bedside, then):
    line = after_a_break(bedside, first=70)
    if then == "another break":
        line.level = np.nan
        bedside.run(45)
    bedside.unplug(line)
    if then == "stop":
        bedside.restart(4000)
    else:
        bedside.end_case()
    assert [pressures(case) for case in bedside.cases()] == [about(70), about(100)]


def test_another_device_raises_the_question_and_the_same_one_does_not(bedside):
    line = bedside.plug_in(Device("monitor", level=70))
    for successor in (line, Device("another", level=100)):
        bedside.run(15)
        assert not bedside.state.case.question
        bedside.unplug(line)
        bedside.run(6)
        line = bedside.plug_in(successor)
    bedside.until(lambda: "'another'" in bedside.state.case.question, 3)
    bedside.run(12)
    bedside.bed.answer(False, "")
    assert [pressures(case) for case in bedside.cases()] == [about(70), about(100)]


def test_a_restarted_simulator_asks_and_keeps_its_alarm(bedside):
    first = bedside.plug_in(Device("simulator", level=45, kind="simulated", run="one"))
    bedside.until(lambda: "map_low" in bedside.alarms, 25)
    case = bedside.state.case.id
    bedside.unplug(first)
    bedside.run(5)
    second = bedside.plug_in(Device("simulator", level=45, kind="simulated", run="two"))
    assert all("map_low" in bedside.alarms for _ in bedside.seconds(15))
    assert bedside.state.case.id == case and bedside.state.case.question

    bedside.unplug(second)
    bedside.run(3)
    bedside.plug_in(Device("monitor"))
    bedside.run(8)
    assert bedside.state.case.id != case
    assert any("has taken over the bed" in text for text in bedside.state.latest.warnings)


@pytest.mark.parametrize("named", ["before the change", "with the leads off", "after the change"])
def test_a_case_that_is_ended_with_the_leads_on_does_not_reach_the_next_patient(bedside, named):
    line = bedside.plug_in(Device("monitor", level=50))
    bedside.run(10)
    bedside.end_case()
    for moment, level, seconds in [
        ("before the change", 50, 25),
        ("with the leads off", np.nan, 20),
        ("after the change", 100, 15),
    ]:
        line.level = level
        bedside.run(seconds)
        if moment == named:
            bedside.bed.name_case("next")
            bedside.run(20 if np.isnan(level) else 0)  # then it is a whole break, too
    if named == "before the change":
        bedside.bed.answer(False, "")
    bedside.run(2)
    assert not bedside.alarms and not bedside.state.case.question
    found = [(case.about["code"], pressures(case)) for case in bedside.cases()]
    assert found == [("", about(50)), ("", about(50)), ("next", about(100))]


def test_limits_end_with_their_patient_and_those_of_the_bed_stay(bedside):
    bedside.bed.change_settings({"alarms": {"map_high": 120}}, False)
    bedside.bed.change_settings({"alarms": {"map_low": 50}}, True)
    bedside.restart(5)
    bedside.plug_in(Device("monitor"))
    bedside.run(5)
    bedside.bed.change_settings({"alarms": {"map_high": 150}}, True)
    bedside.run(1)
    assert (bedside.state.limits.map_low, bedside.state.limits.map_high) == (50, 150)
    bedside.end_case()
    assert (bedside.state.limits.map_low, bedside.state.limits.map_high) == (60, 120)

    bedside.run(5)
    assert any("suit this patient: map_high 120" in text for text in bedside.state.latest.warnings)
    bedside.bed.change_settings({"alarms": {"map_low": 40}}, True)
    bedside.restart(4000)
    assert bedside.state.limits.map_low == 60


def test_devices_that_come_back_together_raise_one_question(bedside):
    line, doppler = Device("monitor"), Device("doppler", "MCA L", 55)
    bedside.plug_in(line, doppler)
    bedside.run(10)
    bedside.unplug(line, doppler)
    bedside.run(10)
    bedside.plug_in(Device("another", level=40), doppler)
    bedside.until(lambda: "map_low" in bedside.alarms, 25)
    assert bedside.state.case.question and len(list(bedside.cases())) == 1


@pytest.mark.parametrize("course", ["arrest", "low, then lost", "arrest in standby"])
def test_a_collapse_that_looks_like_a_break_still_alarms(bedside, course):
    line = bedside.plug_in(Device("monitor"))
    bedside.run(5)
    bedside.end_case()  # so that a break of 5 s is enough
    bedside.run(15)
    line.level = 40 if course == "low, then lost" else 3
    if course == "arrest in standby":
        bedside.bed.standby(40)
    bedside.run(11)
    if course == "low, then lost":
        line.level = np.nan
    within_s = 32 if bedside.state.standby_s else 19
    bedside.until(lambda: any(a.priority == "high" for a in bedside.alarms.values()), within_s)
    assert all(
        any(a.priority == "high" for a in bedside.alarms.values()) for _ in bedside.seconds(9)
    )


def test_an_acknowledgement_does_not_silence_the_next_patient(bedside):
    line = bedside.plug_in(Device("monitor", level=50))
    bedside.until(lambda: "map_low" in bedside.alarms, 25)
    bedside.bed.acknowledge("map_low")
    line.level = np.nan
    bedside.run(45)
    assert bedside.alarms["map_low"].state == "acknowledged"
    line.level = 45
    bedside.until(lambda: bedside.alarms["map_low"].state == "active", 12)
    bedside.bed.acknowledge("map_low")
    bedside.bed.answer(False, "")
    bedside.run(3)
    assert bedside.alarms["map_low"].state == "acknowledged"


def test_limits_that_are_set_during_the_question_go_with_the_new_patient(bedside):
    after_a_break(bedside, second=68)
    bedside.bed.change_settings({"alarms": {"map_high": 90}}, True)
    bedside.bed.answer(False, "")
    bedside.run(1)
    assert (bedside.state.limits.map_low, bedside.state.limits.map_high) == (60, 90)


def test_a_lagging_line_is_a_patient_only_while_it_has_a_pressure(bedside):
    line = Device("monitor", level=lambda time: 85 if time < 40 else np.nan if time < 80 else 45)
    line.lag_s = 12
    bedside.plug_in(line)
    assert not any(bedside.state.case.question for _ in bedside.seconds(90))
    bedside.until(lambda: bedside.state.case.question and "map_low" in bedside.alarms, 25)
    bedside.bed.answer(False, "")
    assert all("map_low" in bedside.alarms for _ in bedside.seconds(8))


def test_a_break_in_a_replay_raises_no_question(bedside):
    player = bedside.plug_in(Device("player", kind="replay", run="one"))
    for player.level, seconds in ((85, 10), (np.nan, 40), (85, 10)):
        bedside.run(seconds)
    assert bedside.values["map"] and not bedside.state.case.question


def test_signal_that_waited_for_the_engine_at_a_crash_is_no_break(bedside, monkeypatch):
    bedside.plug_in(Device("monitor"))
    bedside.run(10)
    monkeypatch.setattr(bedside.bed._cases, "advance", lambda _: ())
    bedside.run(40)
    bedside.restart(5, crash=True)
    bedside.until(lambda: bedside.values["map"], 10)
    assert not bedside.state.case.question
