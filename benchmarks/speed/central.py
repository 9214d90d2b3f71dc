"""The central view with many beds on Mosquitto, and one screen that asks as the page does.

Each bed has a connection of its own, and sends a whole result of the demo every second through the
monitor's publisher. No engine runs behind it.

python -m benchmarks.speed.central [BEDS] [SCREENSHOT.png]
"""

import contextlib
import random
import resource
import statistics
import sys
import threading
import time
from dataclasses import replace
from pathlib import Path

import httpx
import psutil
from pydantic import TypeAdapter

from benchmarks.live import broker, laboratory, program
from drivers.broker import broker_at
from monitor.model.alarms import AlarmChange
from monitor.model.state import Latest
from monitor.mqtt.publisher import Publisher
from tests.dashboard.browsing import Visit, chromium
from tests.support.running import Monitor, Processes, wait_for

_WATCH_S = 60
_PAGE_EVERY_S = 0.5


class Hospital:
    def __init__(self, publisher: Publisher, beds: list[str], latest: Latest) -> None:
        self.raised: dict[str, float] = {}  # by bed: when, until the view shows it
        self.stop = threading.Event()
        self._publisher, self._beds, self._latest = publisher, beds, latest
        self._alarms: dict[str, list[AlarmChange]] = {bed: [] for bed in beds}

    def tick(self) -> None:
        """The beds are spread over each second, in twenty groups."""
        due, group = time.monotonic(), 0
        while not self.stop.wait((due := due + 0.05) - time.monotonic()):
            for bed in self._beds[(group := (group + 1) % 20) :: 20]:
                latest = replace(self._latest, time=time.time(), alarms=self._alarms[bed])
                self._publisher.result(bed, latest)

    def raise_alarm(self, bed: str) -> None:
        message = "MAP below 60 mmHg"
        self._alarms[bed] = [AlarmChange("map_low", bed, "active", "high", time.time(), message)]
        self.raised[bed] = time.monotonic()
        self._publisher.alarm(bed, self._alarms[bed][0])


def real_result(processes: Processes) -> Latest:
    demo = processes.monitor("demo")
    latest = demo.until(lambda latest: latest["values"].get("granger_map_to_mcbfv_left"), 300)
    demo.stop()
    return TypeAdapter(Latest).validate_python(latest)


def watch(central: Monitor, hospital: Hospital, beds: list[str], pids: dict[str, int]) -> None:
    parts = {name: psutil.Process(pid) for name, pid in pids.items()}
    quiet, delays, answers, offline = random.Random(1).sample(beds, len(beds)), [], [], 0
    for part in parts.values():
        part.cpu_percent()
    began = time.monotonic()
    with httpx.Client(base_url=central.url, trust_env=False, timeout=60) as screen:
        while (watching := time.monotonic() - began < _WATCH_S) or hospital.raised:
            if watching and quiet:
                hospital.raise_alarm(quiet.pop())
            time.sleep(_PAGE_EVERY_S)
            response = screen.get("/api/ward")
            answers.append(response.elapsed.total_seconds())
            shown = response.json()["beds"]
            offline = max(offline, len(beds) - sum(bed["online"] for bed in shown))
            for bed in hospital.raised.keys() & {bed["id"] for bed in shown if bed["alarms"]}:
                delays.append(time.monotonic() - hospital.raised.pop(bed))
    for name, part in parts.items():
        print(f"{name}: {part.cpu_percent():.0f}% of a core, {part.memory_info().rss / 1e6:.0f} MB")
    print(f"most beds wrongly offline: {offline}")
    for name, seconds in (("answers", answers), ("alarms, until the screen has them", delays)):
        median, worst = statistics.median(seconds), max(seconds)
        print(f"{len(seconds)} {name}: median {median:.2f} s, worst {worst:.2f} s")


def look(central: Monitor, count: int, picture: Path) -> None:
    with chromium(program("chromium")) as browser:
        visit, began = Visit(browser, central.url, "desktop"), time.monotonic()
        visit.page.goto("/")
        visit.page.locator(".ward-tile").nth(count - 1).wait_for(state="attached")
        print(f"page drawn in {time.monotonic() - began:.1f} s, errors: {visit.problems}")
        visit.page.screenshot(path=picture)


def main(count: int, picture: str | None) -> None:
    files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (files, files))  # for Mosquitto too
    beds = [f"ward{number // 20 + 1}-{number % 20 + 1}" for number in range(count)]
    with laboratory() as processes, contextlib.ExitStack() as running:
        latest, mosquitto = real_result(processes), broker(processes)
        central = processes.monitor("central", "--mqtt", mosquitto.url)
        publisher = Publisher(broker_at(mosquitto.url), processes.folder, "http://monitor:8000")
        hospital = Hospital(running.enter_context(publisher.running(beds)), beds, latest)
        threading.Thread(target=hospital.tick).start()
        running.callback(hospital.stop.set)

        def all_online() -> None:
            wait_for(lambda: sum(b["online"] for b in central.get("/api/beds")) == count, 300, 0.5)

        all_online()
        print(f"{count} beds, {len(httpx.Response(200, json=latest).content)} bytes a result")
        pids = {"central view": central.process.pid, "Mosquitto": mosquitto.process.pid}
        watch(central, hospital, beds, pids)
        if picture:
            look(central, count, Path(picture))
        mosquitto.kill()
        wait_for(lambda: central.get("/api/ward")["trouble"])
        mosquitto.start()
        began = time.monotonic()
        all_online()
        print(f"all back {time.monotonic() - began:.1f} s after a restart of the broker")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1000, sys.argv[2] if sys.argv[2:] else None)
