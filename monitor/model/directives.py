"""What is done to a running engine besides feeding it. Recorded, it lets a run be repeated."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

Kind = Literal["channel", "retire", "unassigned", "settings", "acknowledge", "standby", "skip"]


class Unassigned(NamedTuple):
    """A channel that has no role, and is only recorded. These are its directive's details."""

    name: str  # STREAM/LABEL
    label: str
    unit: str
    rate_hz: float


@dataclass(frozen=True)
class Directive:
    time: float  # of the last tick before it
    kind: Kind
    details: dict[str, Any]
