"""Short texts about the monitor's own doings, each shown for a while among a bed's warnings."""

import time

_SHOWN_S = 120.0
_MOST_SHOWN = 20


class Notices:
    """Keeps the notices that are on show."""

    def __init__(self) -> None:
        self._added: dict[str, float] = {}  # when, by text

    @property
    def shown(self) -> list[str]:
        now = time.monotonic()
        return [text for text, added in self._added.items() if now - added < _SHOWN_S]

    def add(self, text: str) -> bool:
        """Show a text. Return False if it is on show already, or if too many others are."""
        self._added = {old: self._added[old] for old in self.shown}
        if text in self._added or len(self._added) >= _MOST_SHOWN:
            return False
        self._added[text] = time.monotonic()
        return True
