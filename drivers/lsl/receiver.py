"""Finding streams, opening the wanted ones, and noticing when they go."""

import logging
import math
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor

from drivers.errors import InputError
from drivers.lsl.dejitter import Piece
from drivers.lsl.inlet import Inlet, Stream, StreamLost, outline
from drivers.lsl.library import liblsl

MOST_STREAMS = 512
_LOOK_EVERY_S = 0.2
_RETRY_S = 2.0
_ABANDON_S = 10.0

log = logging.getLogger(__name__)


class Receiver:
    """Keeps every wanted stream open, and reads them all.

    One resolver serves every inlet, and a stream that returns gets a new one.

    liblsl's own recovery spins the processor when many sources are dead, and most never return.
    """

    def __init__(self, wanted: Callable[[Stream], bool], buffer_s: int) -> None:
        self.seen: dict[str, Stream] = {}  # all that answer, by uid
        self.refused: dict[str, str] = {}  # why
        self.inlets: dict[str, Inlet] = {}
        self.opening: dict[str, Future[Inlet]] = {}
        self._wanted, self._buffer_s = wanted, buffer_s
        self._resolver = liblsl().ContinuousResolver(forget_after=3.0)
        self._openers = ThreadPoolExecutor(16, "lsl-open")
        self._tried: dict[str, float] = {}
        self._looked = -math.inf

    def poll(self) -> dict[str, list[Piece]]:
        """Return what has come on each open stream since the last call, by uid."""
        now = time.monotonic()
        if now - self._looked > _LOOK_EVERY_S:
            self._looked = now
            self._look(now)
        for uid in [uid for uid, opening in self.opening.items() if opening.done()]:
            try:
                self.inlets[uid] = self.opening.pop(uid).result()
            except StreamLost:
                self._tried[uid] = now
            except Exception as error:
                self._refuse(uid, error)
        arrived = {}
        for uid, inlet in list(self.inlets.items()):
            try:
                arrived[uid] = inlet.pull(now)
                # A frozen source, or a cut cable, raises nothing.
                if uid not in self.seen and now - inlet.heard > _ABANDON_S:
                    raise StreamLost
            except Exception as error:
                if not isinstance(error, StreamLost):
                    self._refuse(uid, error)
                arrived.pop(uid, None)
                self._tried[uid] = now
                self._openers.submit(self.inlets.pop(uid).close)
        return arrived

    def close(self) -> None:
        for inlet in self.inlets.values():
            self._openers.submit(inlet.close)
        self._openers.shutdown()
        self.inlets.clear()
        self.opening.clear()
        del self._resolver

    def _refuse(self, uid: str, error: Exception) -> None:
        """Note why a stream cannot be read, so that it stops no other."""
        self.refused[uid] = str(error)
        log.warning("a stream is refused: %s", error, exc_info=not isinstance(error, InputError))

    def _look(self, now: float) -> None:
        infos = {info.uid(): info for info in self._resolver.results()}
        self.seen = {uid: self.seen.get(uid) or outline(info) for uid, info in infos.items()}
        self._tried = {uid: when for uid, when in self._tried.items() if now - when < _RETRY_S}
        self.refused = {uid: why for uid, why in self.refused.items() if uid in infos}
        for uid, stream in self.seen.items():
            known = (self.inlets, self.opening, self._tried, self.refused)
            if any(uid in place for place in known) or not self._wanted(stream):
                continue
            if len(self.inlets) + len(self.opening) >= MOST_STREAMS:
                self.refused[uid] = f"the limit is {MOST_STREAMS} streams"
            else:
                self.opening[uid] = self._openers.submit(Inlet, infos[uid], self._buffer_s)
