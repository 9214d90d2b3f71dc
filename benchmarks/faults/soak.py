"""Days of signal through the live service, as fast as it goes, with recording, MQTT and a client.

An hour of the demo's patient is replayed in a loop. Name roles to replay only those.

python -m benchmarks.faults.soak [HOURS [ROLE ...]]
"""

import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil

from benchmarks.live import alarms_delivered, broker, client, laboratory
from drivers.simulator.players import simulated_source
from drivers.simulator.scenario import demo_scenario
from drivers.writers.edf import write_edf
from monitor.cases.reader import Case
from monitor.offline.opening import opened

_LONGEST_WINDOW_H = 8
_FRESH_S = 2400  # longer than every window but that of optimal pressure


def main(hours: float, roles: tuple[str, ...]) -> None:
    with laboratory() as processes:
        hour = processes.folder / "hour.edf"
        write_edf(simulated_source(replace(demo_scenario(), roles=roles), 3600), hour)
        mosquitto = broker(processes)
        subscriber = mosquitto.subscribe("willis/+/alarms")
        monitor = processes.monitor(
            "replay", hour, "--loop", "--speed", 1000, "--mqtt", mosquitto.url
        )
        client(processes, monitor)
        monitor.until(lambda latest: latest["values"].get("map"))
        case, process = monitor.get("/api/beds")[0]["case"], psutil.Process(monitor.process.pid)
        began, readings = time.monotonic(), [(0.0, 0.0, 0)]
        while readings[-1][0] < hours:
            time.sleep(2)
            reached = (monitor.get("latest")["time"] - case["started"]) / 3600
            readings.append((reached, process.memory_info().rss / 1e6, process.num_fds()))
            if int(reached) > int(readings[-2][0]):
                print("{:5.1f} h {:5.0f} MB {:4d} files".format(*readings[-1]), file=sys.stderr)
        speed = 3600 * reached / (time.monotonic() - began)
        print(f"{reached:.0f} h at {speed:.0f} times real time")
        print(f"exit code {monitor.stop()}")
        print(f"tracebacks {monitor.process.log.read_text().count('Traceback')}")
        _levels(np.array(readings))
        path = monitor.data_dir / f"{case['id']}.sqlite"
        print(f"{path.stat().st_size / 1e6 / reached:.0f} MB recorded an hour")
        with Case(path) as recorded:
            times, _ = recorded.trends([], 0, np.inf)
            whole = np.array_equal(times, np.arange(1, len(times) + 1))
            print(f"{len(times)} ticks, {'none' if whole else 'SOME'} lost or repeated")
            print(alarms_delivered(recorded.alarms(), subscriber.payloads()))
        _drift(path, int(times[-1]))


def _levels(readings: np.ndarray) -> None:
    filled = readings[readings[:, 0] > min(1.5 * _LONGEST_WINDOW_H, readings[-1, 0] / 2)]
    for part in np.array_split(filled, 3):
        print(
            f"hours {part[0, 0]:.0f} to {part[-1, 0]:.0f}: {np.median(part[:, 1]):.0f} MB, "
            f"{np.median(part[:, 2]):.0f} file descriptors"
        )


def _drift(path: Path, end: int) -> None:
    """The last minute as it was shown, beside an engine that has seen only the last windows."""
    with opened(path, {}) as recording:
        assert recording.case
        fresh = recording.analyse(max(end - _FRESH_S, 0), end).trends
        names = list(fresh)[1:]
        _, rows = recording.case.trends(names, end - 59, end)
    worst = {}
    for name, shown in zip(names, rows, strict=True):
        both = np.isfinite(shown + fresh[name][-60:])
        if both.any():
            scale = np.abs(shown[both]).max() or 1
            worst[name] = np.abs(shown - fresh[name][-60:])[both].max() / scale
    close = sum(error < 1e-5 for error in worst.values())
    print(f"{close} of {len(worst)} indices are within 1e-5 of a fresh computation; the worst:")
    for name in sorted(worst, key=worst.__getitem__)[-5:]:
        print(f"  {name} {worst[name]:.1e}")


if __name__ == "__main__":
    main(float(sys.argv[1]) if sys.argv[1:] else 72, tuple(sys.argv[2:]) or demo_scenario().roles)
