"""Whether a bed's last tick may still be taken for the patient's present state."""

import math
import time

from monitor.engine.engine import Tick
from monitor.live.run import Run
from monitor.model.state import Phase

_OLD_AFTER_S = 8.0  # a slow stream can hold a tick back for six


class LastTick:
    """The newest tick of the open case, and when it was made."""

    def __init__(self) -> None:
        self.tick: Tick | None = None
        self.present_s = 0.0  # the engine's time of a sample that is taken just now
        self.burst_s = 0.0  # the engine waits for a source that sends so much at a time
        self._made = -math.inf

    def keep(self, tick: Tick) -> None:
        self.tick, self._made = tick, time.monotonic()

    def late_s(self, run: Run) -> float:
        """Return by how much the engine is behind the patient. A player has no such present."""
        if run.about["source"] != "live":
            return 0.0
        return min(max(run.target, self.present_s), time.time() - run.epoch) - run.now

    def phase(self, run: Run | None, *, ready: bool) -> Phase:
        """Return `monitoring` if the tick is current, and otherwise what the bed waits for."""
        if run and self._is_current(run):
            return "monitoring"
        if not ready:
            return "starting"
        return "collecting" if run else "waiting"

    def _is_current(self, run: Run) -> bool:
        oldest_s = _OLD_AFTER_S + self.burst_s
        if self.tick is None or time.monotonic() - self._made > oldest_s:
            return False
        return self.late_s(run) <= oldest_s
