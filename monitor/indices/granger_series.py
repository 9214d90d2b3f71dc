"""The 1 Hz series of the Granger network, each with its family."""

from typing import NamedTuple

import numpy as np

from drivers.arrays import Floats
from drivers.roles import SUFFIXES
from monitor.history import History
from monitor.indices import eeg, reg
from monitor.kernels.filters import bridge_gaps
from monitor.kernels.resampling import interval_means
from monitor.waveforms.means import END, MEAN, START, MeansStage

FAMILIES = {
    "map": "MAP",
    "mcbfv": "velocity",
    "hr": "heart rate",
    "reg_geometry": "REG geometry",
    "reg_poincare": "REG Poincaré",
    "eeg": "EEG",
    "propofol": "propofol",
    "remifentanil": "remifentanil",
}
DRUGS = ("propofol", "remifentanil")
# The channel, the family, and the indices whose trends belong to it.
_TRENDS = (
    ("reg", "reg_geometry", [index.name for index in reg.GEOMETRY]),
    ("reg", "reg_poincare", [index.name for index in reg.POINCARE]),
    ("eeg", "eeg", [f"eeg_{band}" for band in eeg.BANDS]),
    *((role, "eeg", [role]) for role in ("qcon", "bis")),
    *((f"ce_{drug}", drug, [f"ce_{drug}"]) for drug in DRUGS),
)


class Variable(NamedTuple):
    name: str
    family: str
    suffix: str = ""  # of a velocity's side

    @property
    def group(self) -> str:
        return self.family + self.suffix


def gather(history: History) -> dict[Variable, Floats]:
    """The window of each series whose channel is alive, those of a group side by side."""
    seconds = int(min(history.window(history.settings.windows.granger_s), history.now))
    if seconds < 1:
        return {}
    ends = np.floor(history.now) - np.arange(seconds - 1, -1, -1.0)
    found = {Variable("map", "map"): _each_second(history, "abp", ends)}
    for role, suffix in SUFFIXES.items():
        delay = history.alignments[role].delay
        aligned = ends - delay if delay == delay else ends
        found[Variable("mcbfv" + suffix, "mcbfv", suffix)] = _each_second(history, role, aligned)
    found[Variable("hr", "hr")] = _heart_rate(history, ends)
    for role, family, names in _TRENDS:
        if _alive(history, role):
            for name in names:
                found[Variable(name, family)] = _placed(history.trend(name, ends[0]), ends)
    most = int(history.settings.gaps.bridge_s)
    return {key: bridge_gaps(row, most) for key, row in found.items() if row is not None}


def _alive(history: History, need: str) -> bool:
    stage = history.find(need)
    return stage is not None and (history.whole or not stage.lost())


def _each_second(history: History, need: str, ends: Floats) -> Floats | None:
    stage = history.find(need)
    if not isinstance(stage, MeansStage) or not _alive(history, need):
        return None
    rows = stage.means.table.since(ends[0] - 10)
    return interval_means(rows[START], rows[END], rows[MEAN], ends - 1, ends)


def _heart_rate(history: History, ends: Floats) -> Floats | None:
    beats = history.heartbeats(ends[0] - 3)
    times, intervals = beats.compress(beats[1] == beats[1], axis=1)
    if len(times) and (history.whole or history.now - times[-1] < 5):
        return interval_means(times - intervals, times, 60 / intervals, ends - 1, ends)
    return _each_second(history, "hr", ends)


def _placed(trend: Floats, ends: Floats) -> Floats | None:
    times, values = trend
    if len(times) == len(ends):
        return values
    placed = np.full(len(ends), np.nan)
    placed[(times - ends[0]).astype(np.int64)] = values
    return placed if len(times) else None
