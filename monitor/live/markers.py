"""Keeps a flood of markers from filling a case, or from crowding out the ones that matter."""

import math
import re
from collections import Counter

_MOST_ALIKE = 20  # in a second, from one stream
_MOST_IN_ALL = 60  # likewise


class MarkerGate:
    """Counts each stream's markers of the present second.

    A flood is mostly one text with a counter in it, so texts that differ in digits alone are alike.
    """

    def __init__(self) -> None:
        self._second_began = -math.inf
        self._of_stream: Counter[str] = Counter()
        self._alike: Counter[tuple[str, str]] = Counter()

    def admits(self, uid: str, text: str, now: float) -> bool:
        """Return whether a stream's marker is to be recorded."""
        if now - self._second_began > 1:
            self._second_began = now
            self._of_stream.clear()
            self._alike.clear()
        kind = uid, re.sub(r"\d+", "", text)
        if self._alike[kind] >= _MOST_ALIKE or self._of_stream[uid] >= _MOST_IN_ALL:
            return False
        self._alike[kind] += 1
        self._of_stream[uid] += 1
        return True
