"""A bed's alarms as the world sees them: on Unix time, each change with an id of its own."""

import logging
import time
import uuid
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Protocol

from monitor.assessment.alarms import AUDIO_PAUSE_S, AlarmBoard, Condition
from monitor.model.alarms import Alarm

# Faults of the monitor itself. They can come with no case open, so they have a board of their own.
FAULTS = {
    "recording_failed": "Not recording",
    "broker_absent": "Alarms are not reaching the broker",
    "stream_conflict": "Stream not used",
    "monitor_behind": "Numbers are late",
    "monitor_fault": "Internal fault",
}
_DELAYS_S = {"broker_absent": 3, "monitor_behind": 30}
_RANKS = {"high": 0, "medium": 1, "low": 2}

log = logging.getLogger(__name__)


class Listener(Protocol):
    """It is called from the engine's thread, and must return at once."""

    @property
    def trouble(self) -> str | None: ...

    def result(self, bed: str, latest: dict[str, Any]) -> None: ...

    def alarm(self, bed: str, change: dict[str, Any]) -> None: ...


class Announcer:
    def __init__(self, bed: str, listeners: Sequence[Listener]) -> None:
        self.faults = AlarmBoard()  # on the monotonic clock
        self.listeners = listeners
        self._bed = bed
        self._raised: dict[str, dict[str, Any]] = {}
        self._paused_until = 0.0

    @property
    def raised(self) -> list[dict[str, Any]]:
        """The most urgent first."""
        return sorted(
            self._raised.values(), key=lambda a: (a["state"] != "active", _RANKS[a["priority"]])
        )

    @property
    def audio_paused_s(self) -> float:
        return max(self._paused_until - time.monotonic(), 0.0)

    def pause_audio(self, paused: bool) -> None:
        self._paused_until = time.monotonic() + AUDIO_PAUSE_S * paused

    def check(self, causes: Mapping[str, str | None]) -> None:
        """`causes` says, for each of `FAULTS`, what is wrong just now."""
        conditions = [
            Condition(name, "low", f"{title}: {why}", bool(why), _DELAYS_S.get(name, 0), 2)
            for name, title in FAULTS.items()
            for why in [causes.get(name)]
        ]
        self.faults.update(conditions, time.monotonic())

    def restore(self, recorded: Mapping[str, Any], started: float, board: AlarmBoard) -> None:
        name, state, priority, message = (
            recorded[k] for k in ("id", "state", "priority", "message")
        )
        alarm = Alarm(name, state, priority, recorded["time_s"], message, 0)
        (self.faults if name in FAULTS else board).restore(alarm)
        self._raised[name] = _published(alarm, started + alarm.time, recorded["change_id"])

    def announce(self, alarms: Iterable[Alarm], started: float | None) -> list[dict[str, Any]]:
        """Changes of a case that began at `started` or, with None, of the faults."""
        changes = []
        for alarm in alarms:
            moment = time.time() if started is None else started + alarm.time
            change = self._raised[alarm.id] = _published(alarm, moment, uuid.uuid4().hex)
            if alarm.state == "cleared":
                del self._raised[alarm.id]
            log.info("%s: alarm %s %s: %s", self._bed, alarm.id, alarm.state, alarm.message)
            for listener in self.listeners:
                listener.alarm(self._bed, change)
            changes.append(change)
        return changes


def _published(alarm: Alarm, moment: float, change_id: str) -> dict[str, Any]:
    return {
        "id": alarm.id,
        "change_id": change_id,
        "state": alarm.state,
        "priority": alarm.priority,
        "time": moment,
        "message": alarm.message,
    }
