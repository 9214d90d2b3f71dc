"""Goes over each stated limit with memory capped, and times the refusal. Linux only.

python -m benchmarks.faults.limits
"""

import contextlib
import os
import re
import socket
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

from benchmarks.live import broker, laboratory
from dashboard import access_limits
from drivers.lsl.library import liblsl
from drivers.recording import HIGHEST_RATE, MOST_CHANNELS
from monitor.model.configuration import MOST_BEDS
from tests.support.running import Monitor, Processes, free_port, wait_for

_CAP = 1_000_000_000
_MEGABYTE = b"1" * 1_000_000


def capped(processes: Processes, *arguments: Any) -> Any:
    return processes.start("prlimit", f"--data={_CAP}", sys.executable, "-m", "willis", *arguments)


def site(processes: Processes, *arguments: Any) -> Monitor:
    port = free_port()
    started = Monitor(capped(processes, *arguments, "--port", port), port, None, "demo")
    wait_for(lambda: (answer := started.answers()) and answer.is_success, 300)
    return started


def timed(name: str, attempt: Callable[..., Any], *given: Any) -> None:
    began = time.monotonic()
    answer = attempt(*given)
    print(f"{name}: {time.monotonic() - began:.2f} s: {str(answer).strip()[-110:]}", flush=True)


def survived(name: str, process: Any) -> None:
    assert process.poll() is None and "Traceback" not in process.log.read_text()
    peak = re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text())[0]
    print(f"  the {name} goes on; it took at most {int(peak) / 1000:.0f} MB")
    process.terminate()


def files(processes: Processes) -> None:
    def refused(content: Iterator[bytes] | list[bytes], name: str, *command: str) -> None:
        path = processes.folder / ("big.csv" if command == ("analyze",) else "big.toml")
        with path.open("wb") as file:
            file.writelines(content)
        process = capped(processes, *command, path.name)
        _, status, used = os.wait4(process.pid, 0)
        cost = f"{used.ru_utime + used.ru_stime:.1f} s of CPU, {used.ru_maxrss / 1000:.0f} MB"
        print(f"{name}: {cost}, exit {status >> 8}: {process.log.read_text().strip()}")
        path.unlink()

    wide = ",".join(["time", "ABP", *(f"c{number}" for number in range(5000))]).encode()
    rows = (b"\n%d" % second + b",80" * 5001 for second in range(1000))
    refused([wide, *rows], "file of 5,000 channels", "analyze")
    for name, step in (("file at 1 MHz", 1e-6), ("file that spans 30 years", 1e4)):
        rows = (b"%.6f,%d\n" % (row * step, 80 + row % 9) for row in range(100_000))
        refused([b"time [s],ABP\n", *rows], name, "analyze")
    refused([b"time,ABP\n0,", *[_MEGABYTE] * 1200], "line of 1.2 GB", "analyze")
    refused([_MEGABYTE] * 1200, "settings of 1.2 GB", "serve", "--config")
    beds = (b"[beds.b%d]\n" % number for number in range(MOST_BEDS + 1))
    refused(beds, f"{MOST_BEDS + 1} beds", "serve", "--config")


def streams(processes: Processes) -> None:
    os.environ["WILLIS_LSL_SESSION"] = processes.environment["WILLIS_LSL_SESSION"]
    pylsl, monitor = liblsl(), site(processes, "serve")

    def note(name: str) -> str:
        return "".join(one["note"] for one in monitor.get("/api/streams") if one["name"] == name)

    for channels, rate in ((10 * MOST_CHANNELS, 1), (1, 2 * HIGHEST_RATE)):
        name = f"stream of {channels} channels at {rate:g} Hz"
        outlet = pylsl.StreamOutlet(pylsl.StreamInfo(name, "", channels, rate, source_id=name))
        timed(name, wait_for, lambda name=name: note(name))
        del outlet
    survived("monitor", monitor.process)


def serial(processes: Processes) -> None:
    inner, outer = os.openpty()
    port = os.ttyname(outer)
    driver = capped(processes, "acquire", "serial", port, "--rate", 100, "--channel", "ART")
    wait_for(lambda: os.write(inner, b"1,80\n2,80\n3,80\n") and driver.log.read_text())

    def flood() -> str:
        while not (found := re.findall(r".*(?:long|garbled).*", driver.log.read_text())):
            os.write(inner, _MEGABYTE[:65536])
        return found[0]

    timed("serial line without an end", flood)
    survived("driver", driver)


def requests(processes: Processes) -> None:
    monitor = site(processes, "demo")
    address, live = ("127.0.0.1", monitor.port), f"ws://127.0.0.1:{monitor.port}/api/beds/demo/live"
    head = b"POST /api/beds/demo/events HTTP/1.1\r\nHost: localhost\r\n"

    def status(*parts: bytes) -> str:
        with socket.create_connection(address, 30) as connection:
            with contextlib.suppress(ConnectionError):
                connection.sendall(b"".join(parts))
            with contextlib.suppress(ConnectionError):
                return connection.recv(12).decode() or "closed"
        return "closed"

    def one_more(message: str) -> Exception:
        try:
            with connect(live, proxy=None) as page:
                page.send(message)
                while True:
                    page.recv()
        except (ConnectionClosed, InvalidStatus) as error:
            return error

    timed("body of 9 GB, declared", status, head, b"Content-Length: 9000000000\r\n\r\n")
    chunks = [b"f4240\r\n", _MEGABYTE, b"\r\n"] * 20
    timed("body of 20 MB, undeclared", status, head, b"Transfer-Encoding: chunked\r\n\r\n", *chunks)
    timed("header of 20 MB", status, head, b"X: ", *[_MEGABYTE] * 20)
    timed("websocket message of 1 MB", one_more, _MEGABYTE.decode())
    with contextlib.ExitStack() as held:
        for _ in range(access_limits.MOST_WEBSOCKETS):
            held.enter_context(connect(live, proxy=None, max_queue=None, open_timeout=60))
        timed("one page too many", one_more, "")
        for _ in range(access_limits.MOST_FROM_ONE_ADDRESS - access_limits.MOST_WEBSOCKETS):
            held.enter_context(socket.create_connection(address))
        timed("one connection too many", status)
    wait_for(lambda: monitor.answers() and monitor.get("latest")["values"].get("map"))
    survived("monitor", monitor.process)


def payloads(processes: Processes) -> None:
    mosquitto = broker(processes)
    central = site(processes, "central", "--mqtt", mosquitto.url)
    mosquitto.publish("willis/a/indices", _MEGABYTE * 20)
    timed("MQTT payload of 20 MB", wait_for, lambda: central.get("/api/ward")["ignored"])
    mosquitto.publish("willis/a/indices", _MEGABYTE * 250)
    mosquitto.publish("willis/a/status", {"state": "online"})
    timed("the message after one of 250 MB", wait_for, lambda: len(central.get("/api/beds")))
    survived("central view", central.process)


if __name__ == "__main__":
    for part in (files, streams, serial, requests, payloads):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            with laboratory() as started:
                part(started)
