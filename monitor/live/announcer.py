"""Telling listeners of a bed's alarms and results. Each change of an alarm gets its own id."""

import logging
import math
import time
import uuid
from collections.abc import Sequence
from typing import Protocol

from monitor.assessment.alarms import AUDIO_PAUSE_S
from monitor.model.alarms import Alarm, AlarmChange, urgency
from monitor.model.events import PAUSE_BROKEN
from monitor.model.state import BedState, Latest

_TELL_EVERY_S = 2.5  # without a new tick too, or the central view would take the bed for lost

log = logging.getLogger(__name__)


class Listener(Protocol):
    """Is told a bed's results and alarms. It runs on the engine's thread, so it must not wait."""

    @property
    def trouble(self) -> str | None: ...

    def result(self, bed: str, latest: Latest) -> None: ...

    def alarm(self, bed: str, change: AlarmChange) -> None: ...


class Announcer:
    """Keeps a bed's published alarms, and tells the listeners."""

    def __init__(self, bed: str, listeners: Sequence[Listener]) -> None:
        self._bed, self._listeners = bed, listeners
        self._raised: dict[str, AlarmChange] = {}
        self._paused_until = 0.0
        self._notes: list[str] = []
        self._told = -math.inf

    @property
    def raised(self) -> list[AlarmChange]:
        """The alarms that are on, the most urgent first."""
        return sorted(self._raised.values(), key=urgency)

    @property
    def trouble(self) -> str | None:
        """Why a listener cannot pass on what it is told."""
        return next((one.trouble for one in self._listeners if one.trouble), None)

    @property
    def audio_paused_s(self) -> float:
        return max(self._paused_until - time.monotonic(), 0.0)

    def pause_audio(self, paused: bool) -> None:
        self._paused_until = time.monotonic() + AUDIO_PAUSE_S * paused

    def take_notes(self) -> list[str]:
        """Return what has been done to the audio pause unasked, for the case to record."""
        notes, self._notes = self._notes, []
        return notes

    def restore(self, change: AlarmChange) -> None:
        """Count an alarm from before a restart as on, without announcing it again."""
        self._raised[change.id] = change

    def announce(self, alarm: Alarm, moment: float) -> AlarmChange:
        """Publish a change that happened at this Unix time, and return it."""
        if self.audio_paused_s and self._breaks_pause(alarm):
            self.pause_audio(False)
            self._notes.append(PAUSE_BROKEN + alarm.message)
        change = self._raised[alarm.id] = AlarmChange(
            id=alarm.id,
            change_id=uuid.uuid4().hex,
            state=alarm.state,
            priority=alarm.priority,
            time=moment,
            message=alarm.message,
            last_known=alarm.last_known,
            ended_by=alarm.ending,
        )
        if alarm.state == "cleared":
            del self._raised[alarm.id]
        log.info("%s: alarm %s %s: %s", self._bed, alarm.id, alarm.state, alarm.message)
        for listener in self._listeners:
            listener.alarm(self._bed, change)
        return change

    def tell(self, state: BedState, *, new_tick: bool) -> None:
        """Pass the results on, unless they are those of a tick that was passed on just now."""
        now = time.monotonic()
        if new_tick or state.state != "monitoring" or now - self._told > _TELL_EVERY_S:
            self._told = now
            for listener in self._listeners:
                listener.result(self._bed, state.latest)

    def _breaks_pause(self, alarm: Alarm) -> bool:
        """Return whether a change must be heard. Staff paused the alarms that they knew of.

        A new medium alarm waits while a high one is active, since only the high one would sound.
        """
        sounding = {other.id: other.priority for other in self.raised if other.state == "active"}
        if alarm.state != "active" or sounding.get(alarm.id) == alarm.priority:
            return False
        if alarm.priority == "medium":
            return "high" not in sounding.values()
        return alarm.priority == "high"
