"""The page in Chromium: the way of a sample to the screen, a day's trend, and memory in an hour.

python -m benchmarks.speed.display [latency] [trend] [memory]
"""

import contextlib
import os
import sqlite3
import sys
import time
from pathlib import Path

import numpy as np
from playwright.sync_api import Browser

from benchmarks.live import laboratory, program
from drivers.lsl.library import liblsl
from drivers.simulator.scenario import Scenario
from tests.dashboard.browsing import Visit, chromium
from tests.monitor.cases import recorded
from tests.support.device import RATE, wave
from tests.support.running import Processes, wait_for
from tests.support.waveform_trials import simulated

_LABELS = ("II", "ART", "MCA L", "MCA R", "REG", "EEG")
_MARK = 1000  # in the pressure, plus the mark's number
# Notes the frame after the one in which the sweep drew each mark: by then it has been painted.
_WATCH = f"""async () => {{
  const {{ Sweep }} = await import("/static/monitor/sweep.js");
  const {{ frame }} = Sweep.prototype;
  window.shown = {{}};
  Sweep.prototype.frame = function (now) {{
    const {{ trace }} = this, from = trace.indexAt(trace.cursor - 0.1);
    frame.call(this, now);
    for (const value of trace.values.slice(from, trace.indexAt(trace.cursor)))
      if (value >= {_MARK}) requestAnimationFrame(() => (shown[Math.round(value)] ??= Date.now()));
  }};
}}"""
_RECORDED_S = 600


def latency(browser: Browser, processes: Processes) -> None:
    os.environ["WILLIS_LSL_SESSION"] = processes.environment["WILLIS_LSL_SESSION"]
    pylsl, monitor = liblsl(), processes.monitor("serve")
    info = pylsl.StreamInfo("device", "", len(_LABELS), RATE, "float32", "device")
    info.set_channel_labels(list(_LABELS))
    outlet, page = pylsl.StreamOutlet(info), Visit(browser, monitor.url).page
    wait_for(lambda: monitor.request("GET", "/healthz").is_success, 300)
    page.goto("/")
    page.evaluate(_WATCH)
    began, sent, pushed = pylsl.local_clock(), 0, {}
    for chunk in range(2000):
        time.sleep(0.04)
        times = np.arange(sent, sent := int((pylsl.local_clock() - began) * RATE)) / RATE
        rows = np.column_stack([wave(label, times) for label in _LABELS])
        if 250 < chunk < 1950 and chunk % 7 == 0:
            rows[-1, 1], pushed[_MARK + chunk] = _MARK + chunk, 1000 * time.time()
        outlet.push_chunk(rows, list(began + times))
    shown = page.evaluate("shown")
    waits = [shown.get(str(mark), np.inf) - moment for mark, moment in pushed.items()]
    median, high, worst = np.quantile(waits, (0.5, 0.95, 1), method="higher")
    print(f"{len(waits)} samples from their push to the screen: median {median:.0f} ms, ", end="")
    print(f"95th percentile {high:.0f} ms, worst {worst:.0f} ms")


def _day_long_case(folder: Path) -> Path:
    """Ten minutes of all six channels, whose results are repeated."""
    bed = recorded.open_bed(folder)
    recorded.play(bed, simulated(Scenario(), _RECORDED_S), 0, _RECORDED_S)
    path = recorded.finish(bed)
    again = (
        "INSERT INTO ticks SELECT time_s + ?, layout, verdicts, data FROM ticks WHERE time_s <= ?"
    )
    with contextlib.closing(sqlite3.connect(path)) as case, case:
        case.executemany(again, ((s, _RECORDED_S) for s in range(_RECORDED_S, 86_400, _RECORDED_S)))
    return path


def trend(browser: Browser, processes: Processes) -> None:
    case = _day_long_case(processes.folder / "data").stem
    monitor = processes.monitor("serve")
    wait_for(lambda: monitor.request("GET", "/healthz").is_success, 300)
    assert monitor.get(f"/api/cases/{case}")["duration_s"] == 86_400
    waits = []
    for _ in range(5):
        visit = Visit(browser, monitor.url)
        visit.page.goto("/#cases")
        link = visit.page.locator(f"[data-case='{case}'] a[href*=trends]")
        link.wait_for()
        visit.page.wait_for_timeout(2000)  # as long as it takes a person to find the link
        began = time.monotonic()
        link.dispatch_event("click")
        wait_for(visit.page.locator(".timeline .js-line").count, every=0.02)
        waits.append(time.monotonic() - began)
        visit.context.close()
    print("a trend of 24 h opens, each time in a new page, in", *(f"{s:.2f} s" for s in waits))


def memory(browser: Browser, processes: Processes) -> None:
    monitor = processes.monitor("demo", "--speed", 20)
    started = monitor.until(lambda latest: latest["values"].get("granger_links"), 300)["time"]
    visit = Visit(browser, monitor.url)
    visit.page.goto("/")
    inside = visit.context.new_cdp_session(visit.page)
    inside.send("Performance.enable")
    for minute in range(10, 70, 10):
        for view, left_s in (("Analysis", 450), ("Trends", 300), ("Monitor", 0)):
            visit.show(view)
            due = started + 60 * minute - left_s
            while monitor.get("latest")["time"] < due:
                visit.page.wait_for_timeout(500)
        inside.send("HeapProfiler.collectGarbage")
        used = {m["name"]: m["value"] for m in inside.send("Performance.getMetrics")["metrics"]}
        print(f"{minute} min: heap {used['JSHeapUsedSize'] / 1e6:.1f} MB, {used['Nodes']} nodes")
    assert not visit.problems, visit.problems


if __name__ == "__main__":
    for part in (latency, trend, memory):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            with chromium(program("chromium")) as launched, laboratory() as started:
                part(launched, started)
