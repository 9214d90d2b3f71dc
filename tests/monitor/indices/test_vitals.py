import numpy as np

from drivers.arrays import Samples
from monitor.engine.engine import Engine
from monitor.model.settings import Settings


def test_a_numeric_of_a_silent_device_goes_blank():
    engine = Engine(Settings())
    for role, value in {"bis": 45.0, "ce_propofol": 3.0}.items():
        engine.add_channel(role, 0)
        engine.feed(role, Samples(np.array([0.5]), np.array([value])))
    ticks = {tick.time: tick for tick in engine.advance(310)}
    shown = [(ticks[t].values["bis"], ticks[t].values["ce_propofol"]) for t in (10, 20, 310)]
    assert shown == [(45, 3), (None, 3), (None, None)]
    assert ticks[310].reasons["ce_propofol"] == "no propofol signal"
