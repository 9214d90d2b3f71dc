"""Ticks, states and alarm changes that are built by hand."""

from monitor.engine.engine import Tick
from monitor.engine.presenter import present, shown_channels
from monitor.model.alarms import AlarmChange
from monitor.model.settings import Settings
from monitor.model.state import OpenCase

STARTED = 1_800_000_000.0


def change(change_id, message="Trouble", priority="medium"):
    return AlarmChange("a", str(change_id), "active", priority, 1.0, message)


def tick(values=None, reasons=None, verdicts=None, sources=None, ages=None):
    found = values or {}, reasons or {}, verdicts or {}
    return Tick(1.0, *found, [], [], {}, [], sources or {}, ages or {})


def state(of_tick, roles=(), alarms=(), settings=None):
    return present(
        of_tick,
        phase="monitoring",
        case=OpenCase("bed1_case", STARTED, ""),
        source="live",
        settings=settings or Settings(),
        channels=shown_channels({role: {"label": role, "rate_hz": 250.0} for role in roles}),
        artefacts=(),
        alarms=list(alarms),
    )
