"""An alarm in its three forms: on an alarm board, as it is published, and as it is recorded."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

Priority = Literal["high", "medium", "low"]
State = Literal["active", "acknowledged", "cleared"]
Ending = Literal[
    "recovered",
    "standby",
    "limit_changed",
    "case_ended",
    "monitor_stopped",
    "channel_put_away",
    "other",
]

# Values of `Alarm.ended_by`.
STANDBY, CASE_ENDED, MONITOR_STOPPED = "standby", "case ended", "monitor stopped"
_LAST_KNOWN_NOTE = " (last known; the signal cannot be read now)"
_RANKS = {"high": 0, "medium": 1, "low": 2}
# By the words that a board was given, which also end the recorded message.
_ENDINGS: dict[str, Ending] = {
    "": "recovered",
    STANDBY: "standby",
    "its limit was changed": "limit_changed",
    CASE_ENDED: "case_ended",
    MONITOR_STOPPED: "monitor_stopped",
    "its channel was changed or put away": "channel_put_away",
}


@dataclass(frozen=True)
class Alarm:
    """An alarm after one change of it, on the clock of the board that holds it."""

    id: str
    state: State
    priority: Priority
    time: float  # of this change
    headline: str  # what is wrong
    number: int  # counts the changes of a run
    last_known: bool = False  # its cause cannot be checked just now
    ended_by: str = ""  # what cleared it, if its cause had not gone

    @property
    def message(self) -> str:
        """The whole text for people."""
        note = _LAST_KNOWN_NOTE if self.last_known else ""
        return self.headline + note + (f" ({self.ended_by})" if self.ended_by else "")

    @property
    def ending(self) -> Ending | None:
        """Why it has ended, as a code."""
        return _ENDINGS.get(self.ended_by, "other") if self.state == "cleared" else None


@dataclass(frozen=True)
class AlarmChange:
    """One change of an alarm, as the API, the websockets and MQTT send it."""

    id: str  # names the kind
    change_id: str  # unique to this change
    state: State
    priority: Priority
    time: float  # Unix time
    message: str
    last_known: bool = False
    ended_by: Ending | None = None  # once it is cleared; only "recovered" says that its cause went


class RecordedAlarm(NamedTuple):
    """A row of a case's `alarms` table.

    The table has no column for `last_known`, so it is read back from the note in the message.
    """

    change_id: str
    time_s: float
    id: str
    state: State
    priority: Priority
    message: str

    @property
    def last_known(self) -> bool:
        return _LAST_KNOWN_NOTE in self.message

    def published(self, started: float) -> AlarmChange:
        """Return the change as it was sent, in a case that began at this Unix time."""
        time = started + self.time_s
        return AlarmChange(
            self.id, self.change_id, self.state, self.priority, time, self.message, self.last_known
        )

    def restored(self) -> Alarm:
        """Return the alarm as its board held it."""
        headline = self.message.removesuffix(f" ({STANDBY})").removesuffix(f" ({MONITOR_STOPPED})")
        headline = headline.removesuffix(_LAST_KNOWN_NOTE)
        return Alarm(self.id, self.state, self.priority, self.time_s, headline, 0, self.last_known)


def published_in_order(recorded: Iterable[RecordedAlarm], started: float) -> list[AlarmChange]:
    """Return all the changes of a case as they were sent, each end with its `ended_by`."""
    changes: list[AlarmChange] = []
    headlines: dict[str, str] = {}
    for row in recorded:
        change, text = row.published(started), headline_of(row.message)
        if row.state == "cleared":
            # The reason is in brackets at the end, unless those belong to the headline.
            explained = text.endswith(")") and text != headlines.get(row.id)
            why = text[:-1].rpartition(" (")[2] if explained else ""
            change = replace(change, ended_by=_ENDINGS.get(why, "other"))
        headlines[row.id] = text
        changes.append(change)
    return changes


def headline_of(message: str) -> str:
    """Return an alarm's message without the note that it is only last known."""
    return message.replace(_LAST_KNOWN_NOTE, "")


def urgency(alarm: Alarm | AlarmChange) -> tuple[bool, int]:
    """Return a key that sorts unacknowledged alarms first, and then by priority."""
    return alarm.state != "active", _RANKS[alarm.priority]
