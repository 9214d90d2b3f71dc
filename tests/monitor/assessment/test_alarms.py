import pytest

from monitor.assessment.alarms import AlarmBoard, Condition
from monitor.model.alarms import Alarm


def follow(board, start, causes, name="a", priority="medium"):
    """One character a second: the cause is there (x), is not (.), or cannot be told (?)."""
    for now, cause in enumerate(causes, start):
        present = {"x": True, ".": False, "?": None}[cause]
        board.update([Condition(name, priority, "Trouble", present, 3, 2)], now)
    return [(change.time, change.state) for change in board.take_changes()]


@pytest.mark.parametrize(
    ("causes", "changes"),
    [
        ("xxx.xxx.", []),
        ("xxx?xxx", []),
        (".xxxx", [(4, "active")]),
        ("xxxx..x..x", [(3, "active")]),
        ("xxxx...xxxx", [(3, "active"), (6, "cleared"), (10, "active")]),
    ],
)
def test_an_alarm_waits_to_come_on_and_to_clear(causes, changes):
    assert follow(AlarmBoard(), 0, causes) == changes


def test_a_cause_that_cannot_be_told_keeps_its_alarm_and_says_so():
    board = AlarmBoard()
    assert follow(board, 0, "xxxx" + "?" * 100) == [(3, "active"), (9, "active")]
    assert "cannot be read" in board.raised[0].message
    follow(board, 104, "x" * 6)
    assert board.raised[0].message == "Trouble"


def test_an_acknowledged_alarm_stays_until_it_clears_and_then_sounds_anew():
    board = AlarmBoard()
    follow(board, 0, "xxxx")
    for name in ("a", "a", "unknown"):
        board.acknowledge(name, 4)
    assert follow(board, 4, "xx...xxxx") == [(4, "acknowledged"), (8, "cleared"), (12, "active")]


def test_an_alarm_from_before_a_restart_clears_if_its_cause_went_meanwhile():
    board = AlarmBoard()
    board.restore(Alarm("a", "active", "low", 3, "Trouble", 0))
    assert follow(board, 50, "....") == [(52, "cleared")]


def test_standby_clears_with_its_reason_and_ends_by_itself():
    board = AlarmBoard()
    follow(board, 0, "xxxx")
    board.standby(10, 4)
    assert board.take_changes()[0].message == "Trouble (standby)"
    assert follow(board, 4, "x" * 20) == [(14, "active")]


def test_the_most_urgent_alarm_comes_first_and_every_change_has_its_own_number():
    board = AlarmBoard()
    for name, priority in (("a", "low"), ("b", "high"), ("c", "medium"), ("d", "high")):
        follow(board, 0, "xxxx", name, priority)
    board.acknowledge("b", 4)
    assert [(alarm.id, alarm.number) for alarm in board.raised] == [
        ("d", 4),
        ("c", 3),
        ("a", 1),
        ("b", 5),
    ]
