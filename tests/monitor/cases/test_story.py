"""The story of a case's alarms, and the end of an audio pause, on a bed that is driven by hand."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from dashboard.report import case_report
from drivers.arrays import Samples
from drivers.lsl.inlet import Stream
from monitor.cases.reader import Case
from monitor.cases.review import Review
from monitor.cases.store import Store
from monitor.cases.story import story
from monitor.live.announcer import Announcer
from monitor.live.bed import Bed
from monitor.live.overrides import Overrides
from monitor.model.alarms import Alarm, RecordedAlarm, published_in_order
from monitor.model.configuration import load
from tests.monitor.cases.recorded import STARTED, finish


class Heard(list):
    trouble = None

    def result(self, bed, latest):
        self.latest = latest

    def alarm(self, bed, change):
        self.append(change)


def prompt_bed(folder, *listeners):
    overrides = Overrides(load(None, {"alarms": {"map_delay_s": 0}}), "bed1", folder)
    return Bed("bed1", overrides, Store(folder), listeners)


def new_bed(folder, *listeners):
    bed = prompt_bed(folder, *listeners)
    bed.begin_case(STARTED, "simulated", "")
    return bed


def hold(bed, pressure, until):
    """Send a MAP numeric, or with None nothing, up to this second."""
    times = np.arange(bed.run.now, until, dtype=float)
    if pressure is not None:
        samples = Samples(times, np.full(len(times), float(pressure)))
        bed.feed("map", Stream("", "", "", "", 1.0, False), "MAP", samples)
    bed.reach(until, 0)
    bed.step(60, ready=True)


def told(path, *kinds):
    with Case(path) as case:
        return [(e.text, e.time, e.end, e.ending) for e in story(case) if e.kind in kinds]


def flushed(bed):
    assert bed.run.recorder.writer.flush().wait(60)
    return bed.run.recorder.writer.path


def test_each_alarm_says_why_it_ended_as_it_did_live(tmp_path):
    bed = new_bed(tmp_path, heard := Heard())
    hold(bed, 50, 20)
    bed.acknowledge("map_low")
    hold(bed, 80, 40)
    hold(bed, 50, 60)
    bed.standby(300)
    hold(bed, 50, 70)
    assert (heard.latest.standby_s, heard.latest.monitoring) == (290, True)
    assert told(flushed(bed), "standby") == [("Standby: alarms off for 5 min", 60, None, "")]
    bed.standby(0)
    hold(bed, 50, 80)
    bed.retire("map")
    hold(bed, None, 85)
    hold(bed, 50, 110)
    question = bed.snapshot.state.case.question
    bed.answer(True, "")
    path = finish(bed)

    with Case(path) as case:
        assert Review(case).alarms() == heard
        episodes = story(case, STARTED)
    assert [change.ended_by for change in heard if change.id == "map_low"] == [
        *(None, None, "recovered", None, "standby", None, "channel_put_away", None, "case_ended")
    ]
    alarms = [episode for episode in episodes if episode.priority == "high"]
    assert [(alarm.ending, alarm.acknowledged) for alarm in alarms] == [
        ("recovered", STARTED + 20),
        ("switched off by standby", None),
        ("its channel was changed or put away", None),
        ("the case ended", None),
    ]
    assert [episode.time for episode in episodes] == sorted(episode.time for episode in episodes)
    assert told(path, "standby") == [("Standby: alarms off for 5 min", 60, 70, "ended by staff")]
    remarks = [text for text, *_ in told(path, "action", "notice")]
    assert remarks == ["'MAP' is retired as MAP", question, "confirmed as the same patient"]
    case_report(path, tmp_path / "report.html")
    assert "<td>switched off by standby</td>" in (tmp_path / "report.html").read_text("utf-8")


def test_pauses_limits_last_known_and_a_restart_are_told(tmp_path):
    bed = new_bed(tmp_path)
    hold(bed, 80, 10)
    bed.pause_audio(True)
    hold(bed, 80, 20)
    bed.change_settings({"alarms": {"map_low": 85.5}}, for_patient=True).result(60)
    assert bed.snapshot.state.latest.alarms == []
    hold(bed, 80, 30)
    assert bed.snapshot.state.audio_paused_s == 0
    bed.pause_audio(True)
    hold(bed, None, 100)
    hold(bed, 80, 160)
    bed.notice("is this the same patient?")
    hold(bed, 80, 180)
    bed.pause_audio(True)
    bed.run.send_samples(every_s=0)
    writer = bed.run.recorder.writer
    writer.close()  # as a crash leaves it
    assert writer.join(60)

    bed = prompt_bed(tmp_path)
    with Case(writer.path) as case:
        bed.resume_case(case, 200.5)
    hold(bed, 50, 210)
    bed.standby(120)
    path = finish(bed)

    assert told(path, "audio_pause") == [
        ("Audio paused", 10, 21, "a new alarm: MAP below 85.5 mmHg"),
        ("Audio paused", 30, 150, "its time ran out"),
        ("Audio paused", 180, 180, "the monitor was restarted"),
    ]
    assert told(path, "limit") == [("Low MAP limit changed from 60 to 85.5 mmHg", 20, 20, "")]
    text, start, end, ending = told(path, "last_known")[0]
    assert text.endswith("MAP below 85.5 mmHg") and ending == "the signal came back"
    assert 30 < start < 100 < end < 160
    assert [span[1:] for span in told(path, "not_monitored")] == [
        (180, 200, "the monitor was restarted")
    ]
    assert [span[1:] for span in told(path, "standby")] == [(210, 210, "the case ended")]
    assert told(path, "notice", "action") == [("is this the same patient?", 160, 160, "")]


def test_a_case_of_version_1_has_a_story(tmp_path):
    path = Path(shutil.copy(Path(__file__).parent / "version1.sqlite", tmp_path))
    assert told(path, "alarm") == [("MAP below 120 mmHg", 5, 24, "the case ended")]
    assert "Low MAP limit changed from 60 to 120 mmHg" in [text for text, *_ in told(path, "limit")]


@pytest.mark.parametrize(
    ("note", "ending"),
    [("", "recovered"), (" (monitor stopped)", "monitor_stopped"), (" (a later cause)", "other")],
)
def test_brackets_in_a_headline_are_no_ending_and_an_unknown_one_is_no_recovery(note, ending):
    rows = [
        RecordedAlarm("1", 1, "a", "active", "low", "Not used: X (twice)"),
        RecordedAlarm("2", 2, "a", "cleared", "low", "Not used: X (twice)" + note),
    ]
    assert [change.ended_by for change in published_in_order(rows, 0)] == [None, ending]


@pytest.mark.parametrize(
    ("before", "then", "sounds"),
    [
        ("a active high", "b active high", True),
        ("a active medium", "b active high", True),
        ("a active medium", "a active high", True),
        ("a acknowledged high", "a active high", True),
        ("a active medium", "b active medium", True),
        ("a acknowledged high", "b active medium", True),
        ("a active high", "b active medium", False),
        ("a active high", "a active high", False),  # only its text has changed
        ("a active high", "a cleared high", False),
        ("a active low", "b active low", False),
    ],
)
def test_which_changes_end_an_audio_pause(before, then, sounds):
    announcer = Announcer("bed1", [])
    announcer.announce(Alarm(*before.split(), 0, "Known", 1), 0)
    announcer.pause_audio(True)
    announcer.announce(Alarm(*then.split(), 1, "New", 2), 1)
    assert (announcer.audio_paused_s == 0) == sounds
    assert announcer.take_notes() == ["audio resumed by a new alarm: New"] * sounds


def test_an_audio_pause_ends_with_its_case(tmp_path):
    bed = new_bed(tmp_path, heard := Heard())
    bed.pause_audio(True)
    finish(bed)
    bed.begin_case(STARTED + 60, "simulated", "")
    hold(bed, 80, 1)
    assert heard.latest.audio_paused_s == 0
    finish(bed)
