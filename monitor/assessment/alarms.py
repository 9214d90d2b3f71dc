"""The alarm state machine. It knows nothing of what the alarms are about.

quiet --cause lasts its delay--> active --acknowledge--> acknowledged
  ^                                |                          |
  +---------- cleared <--cause has gone for a while, or standby
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from monitor.model.alarms import Alarm, Priority, urgency

AUDIO_PAUSE_S = 120.0
_LAST_KNOWN_AFTER_S = 5  # of doubt before an alarm is marked so, and of signal before it is not


class Condition(NamedTuple):
    """Says whether an alarm's cause is there.

    `present` is None when it cannot be told. That neither raises an alarm nor clears one.
    """

    id: str
    priority: Priority
    message: str
    present: bool | None
    delay_s: float = 0
    clear_s: float = 0


class AlarmBoard:
    """Turns conditions into alarms that are raised, acknowledged and cleared."""

    def __init__(self) -> None:
        self.standby_until = -1.0
        self._raised: dict[str, Alarm] = {}
        self._streaks: dict[str, tuple[bool | None, float]] = {}
        self._changes: list[Alarm] = []
        self._count = 0

    @property
    def raised(self) -> list[Alarm]:
        """The most urgent first."""
        return sorted(self._raised.values(), key=urgency)

    def take_changes(self) -> list[Alarm]:
        changes, self._changes = self._changes, []
        return changes

    def update(self, conditions: Iterable[Condition], now: float) -> None:
        """Raise and clear alarms by this second's conditions."""
        for condition in conditions:
            present, since = self._streaks.setdefault(condition.id, (False, now))
            if condition.present != present:
                present, since = self._streaks[condition.id] = condition.present, now
            if now >= self.standby_until:
                self._step(condition, now - since, now)

    def restore(self, alarm: Alarm) -> None:
        """Take back an alarm that was on before a restart, so that its end is announced."""
        self._raised[alarm.id] = alarm

    def acknowledge(self, alarm_id: str, now: float) -> None:
        """Mark an active alarm as seen."""
        alarm = self._raised.get(alarm_id)
        if alarm and alarm.state == "active":
            self._change(replace(alarm, state="acknowledged"), now)

    def standby(self, seconds: float, now: float) -> None:
        """Hold back every alarm for so long.

        It always ends by itself, so it cannot be forgotten.
        """
        self.standby_until = now + seconds
        if seconds:
            self.clear_all("standby", now)

    def clear(self, alarm_id: str, why: str, now: float) -> None:
        """End an alarm whose cause was not seen to go, and say why. Its delay starts anew."""
        self._streaks.pop(alarm_id, None)
        if alarm := self._raised.get(alarm_id):
            self._change(replace(alarm, state="cleared", ended_by=why), now)

    def clear_all(self, why: str, now: float) -> None:
        for alarm in self.raised:
            self._change(replace(alarm, state="cleared", ended_by=why), now)

    def _step(self, condition: Condition, lasted: float, now: float) -> None:
        alarm = self._raised.get(condition.id)
        if alarm is None:
            if condition.present and lasted >= condition.delay_s:
                fresh = Alarm(condition.id, "active", condition.priority, now, condition.message, 0)
                self._change(fresh, now)
        elif condition.present is None:
            if lasted >= _LAST_KNOWN_AFTER_S and not alarm.last_known:
                self._change(replace(alarm, last_known=True), now)
        elif not condition.present and lasted >= condition.clear_s:
            self._change(replace(alarm, state="cleared", last_known=False), now)
        elif alarm.last_known and lasted >= _LAST_KNOWN_AFTER_S:
            self._change(replace(alarm, headline=condition.message, last_known=False), now)

    def _change(self, alarm: Alarm, now: float) -> None:
        self._count += 1
        alarm = self._raised[alarm.id] = replace(alarm, time=now, number=self._count)
        self._changes.append(alarm)
        if alarm.state == "cleared":
            del self._raised[alarm.id]
