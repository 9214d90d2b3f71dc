"""How often real pressure raises each high alarm, and whether a low pressure ever raises none.

python -m benchmarks.validation.high_alarms
"""

from collections import Counter
from pathlib import Path

import numpy as np

from drivers.arrays import runs
from drivers.readers import read_recording
from drivers.source import Source
from monitor.engine.engine import Tick
from monitor.model.settings import Alarms
from tests.support.high_alarms import episodes, pressure_ticks
from tests.support.waveform_trials import DATA

_GROUPS = {
    "icu": "icu/*.hea",
    "finger": "autoregulation/data1000.csv",
    "head_injury": "cohorts/head_injury/*.csv",
    "volunteers": "cohorts/three_arteries/*.csv",
    "day": "cohorts/oximeter_day.csv",
}
_MEAN_OVER_S, _DUE_S = 5, 30


def _unalarmed(source: Source, role: str, ticks: list[Tick]) -> tuple[int, int]:
    """Count the seconds that follow 30 s of low raw pressure, and those without a high alarm."""
    low = np.zeros(len(ticks), dtype=bool)
    for k, tick in enumerate(ticks):
        values = source.read(role, max(tick.time - _MEAN_OVER_S, 0), tick.time).values
        low[k] = len(values) > 0 and values.mean() < Alarms().map_low
    due = [tick for start, end in runs(low) for tick in ticks[start + _DUE_S : end]]
    return len(due), sum(not tick.alarms for tick in due)


def _report(name: str, paths: list[Path]) -> None:
    totals = Counter[str]()
    for path in paths:
        source = Source(read_recording(path))
        role, ticks = "abp" if "abp" in source.channels else "map", pressure_ticks(source)
        due, silent = _unalarmed(source, role, ticks)
        totals.update(seconds=len(ticks), due=due, silent=silent)
        for alarm, start, end in episodes(ticks):
            raw = np.nanmedian(source.read(role, max(start - 15, 0), start).values)
            print(f"  {path.stem}: {alarm} from {start:.0f} to {end:.0f} s, after {raw:.0f} mmHg")
            totals[alarm] += 1
    print(
        f"{name}: {len(paths)} records, {totals['seconds'] / 3600:.2f} h, "
        f"{totals['map_low']} map_low, "
        f"{totals['pressure_lost_or_arrest']} pressure_lost_or_arrest; "
        f"no alarm in {totals['silent']} of the {totals['due']} s in which one was due"
    )


def main() -> None:
    for name, pattern in _GROUPS.items():
        _report(name, sorted(DATA.glob(pattern)))


if __name__ == "__main__":
    main()
