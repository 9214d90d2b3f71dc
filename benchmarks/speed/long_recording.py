"""What `willis analyze --out` costs on 1 h and on 10 h of all six channels, as EDF+.

python -m benchmarks.speed.long_recording
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

_MOST_TIMES = 11
_MOST_MB = 1000


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        _measured(Path(folder), 600)  # compiles the kernels, which neither run should pay for
        costs = []
        for hours in (1, 10):
            costs.append(cost := _measured(Path(folder), 3600 * hours))
            print("{:2d} h: {:.0f} s of CPU, {:.0f} MB at most".format(hours, *cost), flush=True)
    (short, _), (long, peak) = costs
    print(f"10 h take {long / short:.1f} times as long as 1 h; the target is {_MOST_TIMES}")
    sys.exit(long > _MOST_TIMES * short or peak > _MOST_MB)


def _measured(folder: Path, seconds: int) -> tuple[float, float]:
    recording, out = folder / f"{seconds}.edf", folder / str(seconds)
    _willis("simulate", "--out", recording, "--duration", seconds)
    cost = _willis("analyze", recording, "--out", out)
    result = json.loads((out / "summary.json").read_text())
    assert (result["duration_s"], len(result["channels"])) == (seconds, 6)
    assert result["summary"]["ari_left"] is not None
    return cost


def _willis(*arguments: object) -> tuple[float, float]:
    """Seconds of CPU and the peak of resident memory in MB, of this one process."""
    command = [sys.executable, "-m", "willis", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        _, status, used = os.wait4(process.pid, 0)
    assert status == 0, command
    peak = used.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return used.ru_utime + used.ru_stime, peak / 1e6


if __name__ == "__main__":
    main()
