"""The cohorts of real people, as the engine prepares and judges them."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from drivers.readers import read_recording
from drivers.roles import SIDES
from drivers.source import Source
from monitor.engine.engine import Engine
from monitor.engine.feeding import run
from monitor.model.settings import Settings
from tests.support.planting import RATE
from tests.support.waveform_trials import DATA

COHORTS = DATA / "cohorts"
HEAD_INJURIES, VOLUNTEERS = ("head_injury",), ("healthy", "three_arteries")


class Pair(NamedTuple):
    """Screened and aligned beat means at `RATE`, with NaN for gaps."""

    path: Path
    role: str
    pressure: np.ndarray
    velocity: np.ndarray


def recordings(cohorts):
    return [path for cohort in cohorts for path in sorted((COHORTS / cohort).glob("*.csv"))]


def pairs_of(path):
    """Return a pair for each velocity channel of a recording."""
    source, engine = Source(read_recording(path)), Engine(Settings(), keep_all=True)
    roles = [role for role in source.channels if role in SIDES]
    for role in ("abp", *roles):
        engine.add_channel(role, source.channels[role].rate_hz)
    engine.skip_to(math.inf)
    list(run(engine, source, 0, source.duration))
    series = (engine.history.pair(role).even(RATE).last(math.inf) for role in roles)
    return [Pair(path, role, *each.rows) for role, each in zip(roles, series, strict=True)]


def agree(first, second):
    """Return whether two ARIs, each as value, low and high, lie within their joint 90% interval."""
    widths = (high - low for _, low, high in (first, second))
    return abs(first[0] - second[0]) <= math.hypot(*widths) / 2
