"""An alarm in its three forms: on an alarm board, as it is published, and as it is recorded."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

Priority = Literal["high", "medium", "low"]
State = Literal["active", "acknowledged", "cleared"]

# Values of `Alarm.ended_by`.
STANDBY, CASE_ENDED, MONITOR_STOPPED = "standby", "case ended", "monitor stopped"
_LAST_KNOWN_NOTE = " (last known; the signal cannot be read now)"
_RANKS = {"high": 0, "medium": 1, "low": 2}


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


def urgency(alarm: Alarm | AlarmChange) -> tuple[bool, int]:
    """Return a key that sorts unacknowledged alarms first, and then by priority."""
    return alarm.state != "active", _RANKS[alarm.priority]
