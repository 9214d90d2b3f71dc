"""Devices that send in bursts, late or seldom; and a monitor that restarts or sleeps."""

import numpy as np
import pytest

from monitor.live.markers import MarkerGate
from monitor.offline.opening import opened
from tests.support.bedside import Bedside, Device


def ids(changes):
    return {change.id for change in changes}


def test_bursts_are_waited_for_and_a_low_pressure_in_them_alarms(bedside):
    line = Device("monitor", level=lambda time: 85 if time < 45 else 45)
    line.burst_s = 10
    bedside.plug_in(line)
    bedside.until(lambda: bedside.values["map"], 25)
    assert all(bedside.values["map"] for _ in bedside.seconds(25))
    assert bedside.wall - bedside.state.latest.time <= bedside.state.behind_s + 2
    bedside.until(lambda: "map_low" in bedside.alarms, 30)
    assert len(bedside.changes_of("signal_lost_abp")) == 2, "only until the rhythm is known"
    line.lag_s = 1e6  # it freezes
    bedside.until(lambda: "signal_lost_abp" in bedside.alarms, 17)


def test_a_doppler_in_bursts_is_waited_for_but_does_not_delay_the_pressure_alarm(bedside):
    line, doppler = Device("monitor"), Device("doppler", "MCA L", 55)
    doppler.burst_s = 12
    bedside.plug_in(line, doppler)
    bedside.run(30)
    bedside.changes.clear()
    assert all(bedside.values["mcbfv_left"] for _ in bedside.seconds(27))
    assert not bedside.changes
    line.level = 55
    bedside.until(lambda: "map_low" in bedside.alarms, 29)


@pytest.mark.parametrize("with_doppler", [False, True])
@pytest.mark.parametrize("onset", ["gradual", "stall", "from the start"])
def test_a_lagging_pressure_is_blank_and_still_alarms(bedside, onset, with_doppler):
    line = Device("monitor", level=lambda time: 85 if time < 45 else 45)
    line.lag_s = 40 * (onset == "from the start")
    bedside.plug_in(line, *[Device("doppler", "MCA L", 55)] * with_doppler)
    for _ in bedside.seconds(84):
        if bedside.now > 12:
            line.lag_s = min(line.lag_s + 0.2, 40) if onset == "gradual" else 40
        assert bedside.now - line.delivered < 8.5 or bedside.values["map"] is None
    assert bedside.alarms.keys() == {"signal_late_abp"}
    assert 30 <= int(bedside.alarms["signal_late_abp"].message.split()[-2]) <= 40
    assert "late" in bedside.state.latest.reasons["map"] or onset == "from the start"
    assert bool(bedside.values.get("mcbfv_left")) == with_doppler
    bedside.until(lambda: "map_low" in bedside.alarms, 25)
    assert bedside.values["map"] is None

    line.lag_s = 0
    bedside.until(lambda: bedside.alarms.keys() == {"map_low"} and bedside.values["map"], 10)
    assert bedside.values["map"] == pytest.approx(45, abs=2)
    assert not [text for text in bedside.state.latest.warnings if "clock" in text]


def test_analysing_a_case_repeats_the_alarms_of_its_lag(bedside):
    line = bedside.plug_in(Device("monitor", level=lambda time: 85 if time < 15 else 45))
    bedside.run(10)
    line.lag_s = 12
    bedside.run(45)
    line.lag_s = 0
    bedside.run(10)
    live = [change.id for change in bedside.changes if change.state == "active"]
    (path,) = (case.path for case in bedside.cases())
    with opened(path, {}) as recording:
        assert [alarm["id"] for alarm in recording.analyse().alarms] == live
    assert "map_low" in live


def test_a_lagging_numeric_is_blank_and_still_alarms(bedside):
    numeric = bedside.plug_in(Device("gateway", "MAP", lambda t: 85 - 40 * (t > 30), every_s=5))
    bedside.until(lambda: bedside.values["map"], 10)
    numeric.lag_s = 20
    bedside.until(lambda: "signal_late_map" in bedside.alarms, 30)
    assert not any(bedside.values["map"] for _ in bedside.seconds(20))
    bedside.until(lambda: "map_low" in bedside.alarms, 30)


@pytest.mark.parametrize("crash", [False, True])
def test_a_restart_keeps_the_case_its_alarm_and_its_limits_and_loses_no_signal(bedside, crash):
    bedside.plug_in(Device("monitor", level=65))
    bedside.run(3)
    bedside.bed.change_settings({"alarms": {"map_low": 70}}, True)
    bedside.until(lambda: "map_low" in bedside.alarms, 25)
    case = bedside.state.case
    bedside.restart(20, crash=crash)
    assert all("map_low" in bedside.alarms for _ in bedside.seconds(20))
    assert (bedside.state.case, bedside.state.limits.map_low) == (case, 70)
    assert not bedside.alarms["map_low"].last_known
    assert ids(bedside.changes) == {"map_low"}


def test_a_stream_that_does_not_come_back_after_a_restart_is_lost(bedside):
    line = bedside.plug_in(Device("monitor"))
    bedside.run(10)
    bedside.unplug(line)
    bedside.restart(5)
    bedside.until(lambda: "signal_lost_abp" in bedside.alarms, 20)


@pytest.mark.parametrize(("slept_s", "cases"), [(60, 1), (8 * 3600, 2)])
def test_after_a_sleep_everything_is_dated_by_the_clock(bedside, slept_s, cases):
    bedside.plug_in(Device("monitor"))
    bedside.run(10)
    bedside.slept_s += slept_s
    bedside.run(10)
    assert bedside.values["map"] == pytest.approx(85, abs=2)
    assert bedside.state.latest.time == pytest.approx(bedside.wall, abs=2)
    assert any("slept" in warning for warning in bedside.state.latest.warnings)
    assert not bedside.changes
    assert len(list(bedside.cases())) == cases


def test_a_device_that_sends_nan_neither_keeps_a_case_open_nor_begins_one(tmp_path, monkeypatch):
    bedside = Bedside(tmp_path, monkeypatch, {"cases": {"data_dir": tmp_path, "silence_s": 10}})
    bedside.plug_in(Device("monitor", level=lambda time: 85 if time < 5 else np.nan))
    bedside.run(25)
    assert bedside.state.case.id is None
    assert len(list(bedside.cases())) == 1


def test_a_flood_of_markers_leaves_room_for_the_real_ones():
    gate = MarkerGate()
    assert sum(gate.admits("flood", f"frame {count}", 0) for count in range(1000)) == 20
    assert gate.admits("flood", "clamp", 0.5)
    assert gate.admits("other", "frame 1", 0.5)
    assert gate.admits("flood", "frame 1", 1.5)


def test_a_low_numeric_that_is_stamped_ahead_does_not_move_the_clock(bedside):
    numeric = Device("gateway", "MAP", 50, every_s=1)
    bedside.plug_in(Device("doppler", "MCA L", 55))
    bedside.run(5)
    numeric.lag_s = -20
    bedside.plug_in(numeric)
    assert all(bedside.state.latest.time <= bedside.wall + 1 for _ in bedside.seconds(10))
    bedside.until(lambda: "map_low" in bedside.alarms, 12)


def test_a_clock_that_goes_back_and_is_put_right_leaves_the_case_alone(bedside):
    bedside.plug_in(Device("monitor"))
    bedside.run(8)
    case = bedside.state.case
    for bedside.slept_s in (-86_400, 0):
        assert all(bedside.values["map"] for _ in bedside.seconds(3))
    assert bedside.state.case == case
    assert bedside.state.latest.time == pytest.approx(bedside.wall, abs=2)
