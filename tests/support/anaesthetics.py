"""The trends of two real anaesthetics."""

import math
from pathlib import Path

from drivers.arrays import Floats
from drivers.readers import read_recording
from drivers.source import Source
from monitor.model.settings import Settings
from monitor.offline.analysis import analyse

SUPPRESSED_SPAN = (6480, 7000)  # of case 21


def trends(data: Path, case: int, start: float = 0, end: float = math.inf) -> dict[str, Floats]:
    source = Source(read_recording(data / "eeg" / f"anaesthesia_{case}.edf"))
    return analyse(source, Settings(), start=start, end=end, detail="summary").trends
