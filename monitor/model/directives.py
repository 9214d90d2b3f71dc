"""What is done to a running engine besides feeding it. Recorded, it lets a run be repeated."""

from dataclasses import dataclass
from typing import Any, Literal

Kind = Literal["channel", "settings", "acknowledge", "standby", "skip"]


@dataclass(frozen=True)
class Directive:
    time: float  # of the last tick before it
    kind: Kind
    details: dict[str, Any]
