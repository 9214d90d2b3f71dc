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
        self._made = -math.inf

    def keep(self, tick: Tick) -> None:
        self.tick, self._made = tick, time.monotonic()

    def phase(self, run: Run | None, *, ready: bool) -> Phase:
        """Return `monitoring` if the tick is current, and otherwise what the bed waits for."""
        if run and self._is_current(run):
            return "monitoring"
        if not ready:
            return "starting"
        return "collecting" if run else "waiting"

    def _is_current(self, run: Run) -> bool:
        if self.tick is None or time.monotonic() - self._made > _OLD_AFTER_S:
            return False
        late_s = min(run.target, time.time() - run.started) - run.now
        return run.about["source"] != "live" or late_s <= _OLD_AFTER_S
