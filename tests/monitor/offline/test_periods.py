import pytest

from drivers.errors import InputError
from drivers.recording import Event
from monitor.offline.periods import Span, around, named_periods

EVENTS = [Event(100, "Clamp on"), Event(300, "bolus"), Event(500, "bolus"), Event(700, "T-5")]


def placed(text):
    return named_periods([f"name={text}"])["name"].span(EVENTS, Span(0, 4000))


@pytest.mark.parametrize(
    ("text", "span"),
    [
        ("10..20.5", (10, 20.5)),
        ("..clamp", (0, 100)),
        ("clamp on+60..bolus#2 - 10", (160, 490)),
        ("T-5..", (700, 4000)),
        ("2:30..1:00:00", (150, 3600)),
    ],
)
def test_an_end_is_seconds_a_clock_or_an_event(text, span):
    assert placed(text) == span


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("bolus..", "bolus#1"),
        ("bolus#3..", "match 'bolus': 2"),
        ("bypass..", "the events are 'Clamp on'"),
        ("300..100", "nothing lies"),
        ("0-300", "rest=0..300"),
    ],
)
def test_an_unclear_period_is_refused(text, words):
    with pytest.raises(InputError, match=words):
        placed(text)


def test_each_repeat_of_an_event_gets_200_s_on_either_side():
    assert around("bolus", EVENTS) == {"bolus": (100, 500), "bolus#2": (300, 700)}
