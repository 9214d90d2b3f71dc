"""How soon the demo starts, and what each further bed costs, with recording and a client.

python -m benchmarks.beds [BEDS ...]
"""

import sys
import time

import psutil

from benchmarks.live import client, laboratory
from tests.running import Monitor, wait_for

_FAMILIES = ("ari_left", "tfa_gain_lf_left", "reg_sd1", "granger_map_to_mcbfv_left")
_WATCH_S = 60


def start_up() -> None:
    with laboratory() as processes:
        processes.environment["NUMBA_CACHE_DIR"] = str(processes.folder / "kernels")
        for name in ("first start, with compilation", "warm start"):
            began = time.monotonic()
            monitor = processes.monitor("demo")
            monitor.until(lambda latest: latest["values"].get("map"), 300)
            first = time.monotonic() - began
            monitor.until(lambda latest: all(latest["values"].get(index) for index in _FAMILIES))
            every = time.monotonic() - began
            print(f"{name}: numbers in {first:.1f} s, all four families in {every:.1f} s")
            monitor.stop()
        began = time.monotonic()
        processes.run("--help")
        print(f"willis --help: {time.monotonic() - began:.2f} s")


def behind(monitor: Monitor, beds: list[str]) -> float:
    """The age of the oldest result. A result is 0 to 1 s old even on an idle machine."""
    return max(-monitor.get(f"/api/beds/{bed}/latest")["time"] + time.time() for bed in beds)


def ward(count: int) -> None:
    with laboratory() as processes:
        began = time.monotonic()
        monitor = processes.monitor("demo", "--beds", count)
        client(processes, monitor)
        beds = [bed["id"] for bed in monitor.get("/api/beds")]
        wait_for(lambda: all(len(bed["verdicts"]) for bed in monitor.get("/api/beds")), 300, 1)
        wait_for(lambda: behind(monitor, beds) < 2, 900, 1)
        caught_up, process, worst = time.monotonic(), psutil.Process(monitor.process.pid), 0.0
        parts = [process, *process.children()]  # a large ward's patients are a process apart
        for part in parts:
            part.cpu_percent()
        while time.monotonic() - caught_up < _WATCH_S:
            time.sleep(0.3)
            worst = max(worst, behind(monitor, beds))
        load, *others = (part.cpu_percent() for part in parts)
        megabytes = sum(part.memory_info().rss for part in parts) / 1e6
        print(
            f"{count:3d} beds: {load:4.0f}% and {sum(others):.0f}% of a core, "
            f"{megabytes:5.0f} MB, oldest result {worst:.2f} s, "
            f"history worked off after {caught_up - began:.0f} s"
        )


if __name__ == "__main__":
    if not sys.argv[1:]:
        start_up()
    for beds in map(int, sys.argv[1:] or (1, 4, 16, 32)):
        ward(beds)
