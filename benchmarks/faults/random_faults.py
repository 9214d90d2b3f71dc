"""Faults at random, up to three at once, against a monitor with two devices, a broker and a page.

The data folder is a small file system of its own, so that it can really be filled:

unshare --map-root-user --mount \\
    python -m benchmarks.faults.random_faults [COUNT [SEED [PART:HARM ...]]]
"""

import contextlib
import os
import random
import signal
import struct
import subprocess
import sys
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

import httpx

from benchmarks.live import alarms_delivered, broker, client, laboratory
from monitor.cases.reader import Case
from monitor.offline.opening import opened
from tests.support.running import Processes, wait_for

_DEVICES = {"pressure": ("II,ART", "map", "abp"), "doppler": ("MCA L", "mcbfv_left", "cbfv_left")}
_FAULTS = [
    *(
        (part, harm)
        for part in ("device", "broker", "client", "monitor")
        for harm in ("kill", "freeze")
    ),
    ("device", "clock"),
    ("monitor", "clock"),
    ("monitor", "disk"),
]
# The machine's own clock is not ours to set, so each process adds what a small file holds.
_STEPPED_CLOCK = """
import mmap, os, time
with open(os.path.join(os.path.dirname(__file__), "step"), "r+b") as file:
    step, true = memoryview(mmap.mmap(file.fileno(), 8)).cast("d"), time.time
time.time = lambda: true() + step[0]
"""


class Ward:
    def __init__(self, processes: Processes, seed: int) -> None:
        self.processes, self.random = processes, random.Random(seed)
        self.worst: dict[str, float] = defaultdict(float)
        self.disk = processes.folder / "data"
        self.disk.mkdir()
        subprocess.run(["mount", "-t", "tmpfs", "-o", "size=200m", "none", self.disk], check=True)
        (processes.folder / "step").write_bytes(bytes(8))
        (processes.folder / "sitecustomize.py").write_text(_STEPPED_CLOCK)
        processes.environment["PYTHONPATH"] += f"{os.pathsep}{processes.folder}"
        self.mosquitto = broker(processes)
        self.subscriber = self.mosquitto.subscribe("willis/+/alarms")
        self.monitor = processes.monitor("serve", "--mqtt", self.mosquitto.url)
        self.logs = [self.monitor.process.log]
        self.devices = {name: self._device(name) for name in _DEVICES}
        self.client = client(processes, self.monitor)
        self.silent: dict[str, float] = {}
        self.offset, self.undisturbed = 0.0, True
        self.seen: set[str] = set()

    def look(self) -> dict[str, Any] | None:
        """One reading of `latest`, held against what is known to be true."""
        asked = time.time()
        try:
            latest: dict[str, Any] = self.monitor.request("GET", "latest", timeout=0.5).json()
        except httpx.TransportError:
            return None
        self.seen |= {alarm["change_id"] for alarm in latest["alarms"]}
        if latest["values"].get("map"):
            self.note("s: the oldest result that was given with numbers", asked - latest["time"])
        for name, since in self.silent.items():
            _, index, role = _DEVICES[name]
            if latest["values"].get(index):
                self.note("s from a device's silence to its last number", asked - since)
            if self.undisturbed and f"signal_lost_{role}" not in {
                a["id"] for a in latest["alarms"]
            }:
                self.note("s from a device's silence to its alarm", asked - since)
        return latest

    def note(self, what: str, seconds: float) -> None:
        self.worst[what] = max(self.worst[what], seconds)

    def suffer(self, faults: list[tuple[str, str]]) -> None:
        self.undisturbed = not {("monitor", "kill"), ("monitor", "freeze")} & set(faults)
        with contextlib.ExitStack() as harms:
            for part, harm in sorted(faults, reverse=True):
                harms.enter_context(self._harm(part, harm))
            end = time.monotonic() + self.random.uniform(0.3, 7)
            wait_for(lambda: self.look() is False or time.monotonic() > end)
        healed = time.monotonic()
        wait_for(self.well)
        self.note(
            "s from the end of a fault to numbers and no technical alarm", time.monotonic() - healed
        )

    def well(self) -> bool:
        latest = self.look()
        if not latest or time.time() - latest["time"] > 3:
            return False
        technical = [
            a for a in latest["alarms"] if a["priority"] == "low" and "assess" not in a["id"]
        ]
        return not technical and all(
            latest["values"].get(index) for _, index, _ in _DEVICES.values()
        )

    def _device(self, name: str) -> Any:
        leap_file = self.processes.folder / "leap"
        return self.processes.device(name, _DEVICES[name][0], "--leap-file", leap_file)

    @contextlib.contextmanager
    def _harm(self, part: str, harm: str) -> Iterator[None]:
        name = self.random.choice(list(_DEVICES))
        parts = {"broker": self.mosquitto.process, "monitor": self.monitor.process}
        process = (parts | {"client": self.client, "device": self.devices[name]})[part]
        assert process.poll() is None, f"the {part} has crashed"
        if part == "device" and harm != "clock":
            self.silent[name] = time.time()
        mend: Callable[[], object]
        if harm == "freeze":
            process.send_signal(signal.SIGSTOP)
            mend = lambda: process.send_signal(signal.SIGCONT)  # noqa: E731
        elif harm == "kill":
            self._kill(process, part)
            mend = lambda: self._restart(part, name)  # noqa: E731
        elif harm == "disk":
            mend = self._fill_disk()
        elif part == "monitor":
            # Only back, and right again. A leap ahead counts as a sleep, which may end the case.
            self._step_clock(self.random.choice((-86_400, -3600, -5)))
            mend = lambda: self._step_clock(0)  # noqa: E731
        else:
            mend = self._move_clock()
        yield
        self.silent.pop(name if part == "device" else "", None)
        mend()

    def _kill(self, process: Any, part: str) -> None:
        time.sleep(self.random.random())
        killed = time.time()
        process.kill()
        process.wait()
        if part == "monitor":
            (path,) = self.disk.glob("bed1_*.sqlite")
            with Case(path) as case:
                lacking = killed - case.about["started"] - case.end_of("abp")
            if not self.offset:  # after a leap, a device's place on the wall clock is a guess
                self.note("s of signal lacking from the case after kill -9", lacking)

    def _restart(self, part: str, name: str) -> None:
        if part == "device":
            self.devices[name] = self._device(name)
        elif part == "broker":
            self.mosquitto.start()
        elif part == "client":
            self.client = client(self.processes, self.monitor)
        else:
            options = "--mqtt", self.mosquitto.url
            self.monitor = self.processes.monitor("serve", *options, port=self.monitor.port)
            self.logs.append(self.monitor.process.log)

    def _fill_disk(self) -> Callable[[], object]:
        with contextlib.suppress(OSError), (self.disk / "ballast").open("wb", 0) as ballast:
            while True:
                ballast.write(bytes(1 << 20))
        return (self.disk / "ballast").unlink

    def _step_clock(self, seconds: float) -> None:
        with (self.processes.folder / "step").open("r+b") as file:
            file.write(struct.pack("d", seconds))

    def _move_clock(self) -> Callable[[], object]:
        self.offset += self.random.choice((200_000, -200_000, 30, -30, 5, -5, -time.monotonic()))
        (self.processes.folder / "leap.new").write_text(str(self.offset))
        os.replace(self.processes.folder / "leap.new", self.processes.folder / "leap")
        return lambda: None


def main(count: int = 220, seed: int = 0, *, kinds: list[tuple[str, ...]]) -> None:
    with laboratory() as processes:
        ward = Ward(processes, seed)
        try:
            _run(ward, count, [fault for fault in _FAULTS if not kinds or fault in kinds])
        finally:
            ward.monitor.process.kill()
            print(*ward.logs[-1].read_text().splitlines()[-8:], sep="\n", file=sys.stderr)
            subprocess.run(["umount", "--lazy", ward.disk], check=True)


def _run(ward: Ward, count: int, kinds: list[tuple[str, str]]) -> None:
    due = (kinds * count)[:count]
    ward.random.shuffle(due)
    wait_for(ward.well)
    while due:
        faults = list(dict(due[: ward.random.randint(1, 3)]).items())  # one harm for each part
        for fault in faults:
            due.remove(fault)
        ward.suffer(faults)
        print(len(due), faults, [round(s, 1) for s in ward.worst.values()], file=sys.stderr)
    print(f"{count} faults; exit code {ward.monitor.stop()}; at worst:")
    for what, seconds in ward.worst.items():
        print(f"{seconds:6.2f} {what}")
    print(f"tracebacks {sum(log.read_text().count('Traceback') for log in ward.logs)}")
    (path,) = ward.disk.glob("bed1_*.sqlite")
    with opened(path, {}) as recording:
        assert recording.case
        print(f"one case, of {recording.analyse().duration_s:.0f} s, opens and is analysed")
        heard = ward.subscriber.payloads()
        print(alarms_delivered(recording.case.alarms(), heard))
    missing = ward.seen - {change["change_id"] for change in heard}
    print(f"{len(missing)} of {len(ward.seen)} alarm changes seen over HTTP did not reach it")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:3]), kinds=[tuple(kind.split(":")) for kind in sys.argv[3:]])
