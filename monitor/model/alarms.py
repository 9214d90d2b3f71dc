"""What an alarm is."""

from dataclasses import dataclass
from typing import Literal

Priority = Literal["high", "medium", "low"]
State = Literal["active", "acknowledged", "cleared"]


@dataclass(frozen=True)
class Alarm:
    id: str
    state: State
    priority: Priority
    time: float  # of this change
    message: str
    number: int  # counts the changes of a run
