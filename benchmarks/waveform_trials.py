"""Waveforms through the engine, with only the methods that the verdict and the alarms rest on."""

from collections.abc import Iterator
from pathlib import Path

from drivers.simulator.patient import Patient
from drivers.simulator.scenario import Scenario
from drivers.source import Source
from monitor.engine import Engine, Tick
from monitor.indices import ari, correlation, optimal_pressure, vitals
from monitor.offline.analysis import run
from monitor.settings import Settings

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
PAIR = ("abp", "cbfv_left")
_METHODS = (*vitals.METHODS, *ari.METHODS, *correlation.METHODS, *optimal_pressure.METHODS)


def simulated(scenario: Scenario, seconds: float) -> Source:
    return Source(Patient(scenario).recording(seconds))


def engine_for(source: Source, settings: Settings | None = None) -> Engine:
    engine = Engine(settings or Settings(), methods=_METHODS)
    for role, channel in source.channels.items():
        engine.add_channel(role, channel.rate_hz)
    return engine


def ticks(source: Source, settings: Settings | None = None) -> Iterator[Tick]:
    return run(engine_for(source, settings), source, 0, source.duration)


def filled(source: Source, settings: Settings | None = None) -> Engine:
    """An engine that has taken in the whole source without computing any index."""
    engine = engine_for(source, settings)
    for end, piece in source.pieces():
        for role, samples in piece.items():
            engine.feed(role, samples)
        engine.skip_to(min(end, source.duration - 1))
    return engine


def last_tick(source: Source, settings: Settings | None = None) -> Tick:
    """What the bedside shows at the end."""
    engine = filled(source, settings)
    return next(engine.advance(engine.now + 1))
