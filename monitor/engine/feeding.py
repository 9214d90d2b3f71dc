"""Feed an engine from a recording."""

import math
from collections.abc import Iterator, Sequence

from drivers.source import Source
from monitor.engine.engine import Engine, Tick
from monitor.model.directives import Directive

PIECE_S = 60  # of signal that is read at once


def run(
    engine: Engine, source: Source, start: float, end: float, directives: Sequence[Directive] = ()
) -> Iterator[Tick]:
    """Feed the engine from `start` to `end`, stopping wherever a directive is due."""
    due = sorted(directives, key=lambda directive: directive.time)
    while start < end:
        while due and due[0].time <= start:
            engine.obey(due.pop(0))
        stop = min(math.floor(start) + PIECE_S, end, due[0].time if due else end)
        for role in engine.history.stages.keys() & source.channels.keys():
            engine.feed(role, source.read(role, start, stop))
        yield from engine.advance(stop)
        start = stop
