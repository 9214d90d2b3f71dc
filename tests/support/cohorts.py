"""Simulated recordings of beat means, which are cheap to analyse."""

import numpy as np

from drivers.simulator.circulation import RATE, Circulation
from drivers.simulator.scenario import Scenario

ROWS_PER_S = 5


def write_slow(path, seconds=300, events=(), first_time=0.0, **scenario):
    """Pressure and the left velocity as CSV. `events` are pairs of a time and a text."""
    slow = Circulation(Scenario(**scenario)).draw(seconds)
    pressure, velocity = (slow[role][:: round(RATE / ROWS_PER_S)] for role in ("abp", "cbfv_left"))
    times = first_time + np.arange(len(pressure)) / ROWS_PER_S
    notes = {round(time * ROWS_PER_S): text.replace('"', '""') for time, text in events}
    lines = [
        f'{time:.1f},{p:.4f},{v:.4f},"{notes.get(row, "")}"'
        for row, (time, p, v) in enumerate(zip(times, pressure, velocity, strict=True))
    ]
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join(["time_s,abp[mmHg],cbfv_left[cm/s],event", *lines, ""]))
    return path
