"""Things that happen in a case, as staff mark them."""

from dataclasses import dataclass
from typing import Literal

EventKind = Literal["induction", "intubation", "clamp", "bypass", "drug", "blood_gas", "note"]
PAUSE_BROKEN = "audio resumed by a new alarm: "  # begins the text of that `action`


@dataclass(frozen=True)
class CaseEvent:
    """Marks something that happened in a case."""

    time_s: float
    kind: str  # an `EventKind`, a stream's "marker", or Willis's own "notice" or "action"
    text: str = ""
    value: float | None = None  # the PaCO2 of a blood gas, in mmHg

    @property
    def marked(self) -> bool:
        return self.kind not in ("notice", "action")

    @property
    def label(self) -> str:
        named = self.marked and self.kind not in ("note", "marker")
        gas = f"PaCO2 {self.value:g} mmHg" if self.value is not None else ""
        details = ", ".join(filter(None, (self.text, gas)))
        return ": ".join(filter(None, (self.kind.replace("_", " ") if named else "", details)))
