"""What is done to a running engine besides feeding it. Recorded, it lets a run be repeated."""

from dataclasses import dataclass
from typing import Any, Literal

from monitor.engine import Engine
from monitor.settings import Settings

Kind = Literal["channel", "settings", "acknowledge", "standby", "skip"]


@dataclass(frozen=True)
class Directive:
    time: float  # of the last tick before it
    kind: Kind
    details: dict[str, Any]

    def apply(self, engine: Engine) -> None:
        match self.kind:
            case "channel":
                engine.add_channel(self.details["role"], self.details["rate_hz"])
            case "settings":
                engine.configure(Settings.model_validate(self.details["values"]))
            case "acknowledge":
                engine.alarms.acknowledge(self.details["id"], engine.now)
            case "standby":
                engine.alarms.standby(self.details["seconds"], engine.now)
            case "skip":
                engine.skip_to(self.details["until"])
