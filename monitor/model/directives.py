"""What is done to a running engine besides feeding it. Recorded, it lets a run be repeated."""

from collections.abc import Iterable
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
    """Records one thing that was done to an engine."""

    time: float  # of the last tick before it
    kind: Kind
    details: dict[str, Any]


def channels_in_use(directives: Iterable[Directive]) -> dict[str, dict[str, Any]]:
    """Return the details of each role's channel after these directives, less the retired ones."""
    channels = {}
    for directive in directives:
        if directive.kind == "channel":
            channels[directive.details["role"]] = directive.details
        elif directive.kind == "retire":
            channels.pop(directive.details["role"], None)
    return channels
