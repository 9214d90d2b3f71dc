"""A recording through an engine that gives only the pressures and the alarms on low pressure."""

from drivers.source import Source
from monitor.assessment.low_pressure import LOW_PRESSURE
from monitor.engine.engine import Engine, Tick
from monitor.engine.feeding import run
from monitor.indices import vitals
from monitor.indices.catalogue import Catalogue
from monitor.model.settings import Settings

_PRESSURE = Catalogue(tuple(method for method in vitals.METHODS if method.name == "pressure"))


def pressure_ticks(source: Source, settings: Settings | None = None) -> list[Tick]:
    engine = Engine(settings or Settings(), catalogue=_PRESSURE, assessors=[LOW_PRESSURE])
    for role in source.channels.keys() & {"abp", "map", "ecg", "cbfv", "cbfv_left", "cbfv_right"}:
        engine.add_channel(role, source.channels[role].rate_hz)
    return list(run(engine, source, 0, source.duration))


def episodes(ticks: list[Tick]) -> list[tuple[str, float, float]]:
    """Each alarm's id, and the first and the last second in which it was on."""
    found: list[tuple[str, float, float]] = []
    starts: dict[str, float] = {}
    for tick in ticks:
        for change in tick.changes:
            starts.setdefault(change.id, tick.time)
            if change.state == "cleared":
                found.append((change.id, starts.pop(change.id), tick.time - 1))
    found += [(name, start, ticks[-1].time) for name, start in starts.items()]
    return sorted(found, key=lambda episode: episode[1])
