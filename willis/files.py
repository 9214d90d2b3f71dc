"""Analysing a recording from Python."""

from os import PathLike
from pathlib import Path

from monitor.offline.analysis import Analysis
from monitor.offline.opening import opened


def analyze(path: str | PathLike[str]) -> Analysis:
    with opened(Path(path), {}) as recording:
        return recording.analyse()
