"""The terms on which a command is given: for which case, and until when."""

import threading
import time
from dataclasses import dataclass, field

from drivers.errors import InputError


class Outdated(InputError):
    """A command no longer fits the bed: its case has changed, or its time is up."""


@dataclass(frozen=True)
class Terms:
    """Keeps a command from reaching another patient, or from taking effect long after it was given.

    Without either term, a command holds for whatever case is open when its turn comes.
    """

    case: str | None = None  # the id of the open case; empty if none is open
    expires: float | None = None  # on the monotonic clock
    withdrawn: threading.Event = field(default_factory=threading.Event)  # any thread may set it

    def check(self, open_case: str | None) -> None:
        """Raise `Outdated` unless the command may be carried out now."""
        if self.withdrawn.is_set():
            raise Outdated("the command was withdrawn, so nothing was done")
        if self.expires is not None and time.monotonic() > self.expires:
            raise Outdated("the monitor was too slow to answer, so nothing was done")
        if self.case is not None and self.case != (open_case or ""):
            raise Outdated("the case has changed, so nothing was done")
