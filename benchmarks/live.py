"""What the benchmarks of the live service share: real processes, and a page's websocket."""

import contextlib
import io
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from monitor.model.alarms import RecordedAlarm
from tests.support.broker import Mosquitto
from tests.support.running import Monitor, Processes

_CLIENT = """
import sys, time
from websockets.sync.client import connect
while True:
    try:
        with connect(sys.argv[1], max_size=None) as socket:
            for _ in socket:
                pass
    except Exception:
        time.sleep(0.5)
"""


@contextlib.contextmanager
def laboratory() -> Iterator[Processes]:
    with tempfile.TemporaryDirectory() as folder:
        processes = Processes(Path(folder))
        try:
            yield processes
        finally:
            with contextlib.redirect_stdout(io.StringIO()):
                processes.close()


def program(name: str) -> str:
    path = os.environ["PATH"] + os.pathsep + "/usr/sbin"
    return shutil.which(name, path=path) or sys.exit(f"{name} is not installed")


def broker(processes: Processes) -> Mosquitto:
    return Mosquitto(program, processes).start()


def client(processes: Processes, monitor: Monitor) -> Any:
    """A process that takes everything that a page is sent."""
    address = f"ws://127.0.0.1:{monitor.port}/api/beds/{monitor.bed}/live"
    return processes.start(sys.executable, "-c", _CLIENT, address)


def alarms_delivered(recorded: list[RecordedAlarm], heard: list[dict[str, Any]]) -> str:
    wanted = [change.change_id for change in recorded]
    known = set(wanted)
    got = [i for i in dict.fromkeys(change["change_id"] for change in heard) if i in known]
    order = "in order" if got == [i for i in wanted if i in set(got)] else "OUT OF ORDER"
    return f"{len(got)} of {len(wanted)} recorded alarm changes reached the subscriber, {order}"
