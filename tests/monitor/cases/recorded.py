"""A bed driven by hand, without LSL or threads."""

from drivers.lsl.inlet import Stream
from monitor.cases.store import Store
from monitor.live.bed import Bed
from monitor.model.settings import Settings

STARTED = 1_800_000_000.0


def open_bed(folder):
    bed = Bed("bed1", Settings(), Store(folder))
    bed.begin_case(STARTED, "simulated", "")
    return bed


def play(bed, source, start, end):
    for second in range(start, end):
        for role, channel in source.channels.items():
            stream = Stream("", "", "", "", channel.rate_hz, False)
            bed.feed(role, stream, channel.label, source.read(role, second, second + 1))
        bed.reach(second + 1, 0)
        bed.step(60, ready=True)


def finish(bed):
    writer = bed.run.recorder.writer
    bed.end_case()
    assert writer.join(60)
    return writer.path
