"""A serial driver on a cart, a monitor on a second host, and the central view on a third.

Each host is a network namespace with a name and a clock of its own. The broker wants TLS and a
password, the pages want tokens, and LSL is behind docker/willis.nft. It needs `ip` and `nft`.

unshare --map-root-user --net python -m benchmarks.faults.hosts [ROUNDS]
"""

import os
import signal
import socket
import statistics
import subprocess
import sys
import threading
import time
from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np

from benchmarks.live import laboratory, program
from tests.support.broker import Mosquitto, certificate
from tests.support.device import RATE, wave
from tests.support.running import ROOT, Monitor, Processes, wait_for

_CART, _MONITOR, _CENTRAL = "192.0.2.1", "192.0.2.2", "192.0.2.3"
_VIEW = "view-0123456789abcdef"
_SETTINGS = f"""
[lsl]
peers = ["{_CART}"]
[beds.icu-1]
streams = ["icu-1 *"]
hosts = ["cart"]
alarms = {{ map_delay_s = 0 }}
"""


def run(line: str, *before: str) -> None:
    subprocess.run([*before, *line.split()], check=True, stdout=subprocess.DEVNULL)


class Host:
    """It is cabled to a switch in this process's namespace, and lets LSL in from one peer."""

    def __init__(self, processes: Processes, name: str, address: str, peer: str) -> None:
        self._processes, self._name = processes, name
        self._uptime = str(100_000 * int(address[-1]))
        holder = processes.start("unshare", "--net", "--uts", "sh", "-c", "echo up; exec sleep 1d")
        wait_for(holder.log.read_text)
        self._enter = ["nsenter", "--net", "--uts", "--target", str(holder.pid)]
        run(f"ip link add {name} master switch up type veth peer eth0 netns {holder.pid}")
        for line in (
            f"hostname {name}",
            "ip link set lo up",
            "ip link set eth0 up",
            f"ip address add {address}/24 dev eth0",
            f"nft -f {ROOT}/docker/willis.nft",
            f"nft add element inet willis peers {{ {peer} }}",
        ):
            run(line, *self._enter)

    def willis(self, *arguments: Any) -> Any:
        clock = ["unshare", "--time", "--monotonic", self._uptime]
        return self._processes.start(
            *self._enter, *clock, sys.executable, "-m", "willis", *arguments
        )

    def cable(self, state: str) -> None:
        run(f"ip link set {self._name} {state}")


class Converter:
    """Arterial pressure and flow velocity on a pseudo-terminal."""

    def __init__(self) -> None:
        self.scale = 1.0
        self._inner, outer = os.openpty()
        self.port = os.ttyname(outer)
        threading.Thread(target=self._send, daemon=True).start()

    def _send(self) -> None:
        began, sent = time.monotonic(), 0
        while True:
            time.sleep(0.02)
            counts = np.arange(sent, sent := int((time.monotonic() - began) * RATE))
            pressure, velocity = (wave(label, counts / RATE) for label in ("ART", "MCA"))
            rows = zip(counts % 65536, self.scale * pressure, velocity, strict=True)
            os.write(self._inner, "".join("{},{:.1f},{:.1f}\n".format(*r) for r in rows).encode())


def start_central(processes: Processes) -> tuple[Monitor, str]:
    """Gives the view, and the settings with which a monitor reaches its broker."""
    for line in ("set lo up", "add switch up type bridge"):
        run(f"ip link {line}")
    run(f"ip address add {_CENTRAL}/24 dev switch")
    mosquitto = Mosquitto(program, processes)
    mosquitto.require_password("willis", "secret")
    public, key = certificate(program, mosquitto.folder, address=_CENTRAL)
    mosquitto.settings |= {"listener": mosquitto.port, "certfile": public, "keyfile": key}
    mosquitto.start()
    processes.environment |= {
        "WILLIS_VIEW_TOKEN": _VIEW,
        "WILLIS_CONTROL_TOKEN": "control-0123456789abcdef",
        "WILLIS_MQTT_USERNAME": "willis",
        "WILLIS_MQTT_PASSWORD": "secret",
    }
    broker = f"[mqtt]\nurl = 'mqtts://{_CENTRAL}:{mosquitto.port}'\nca_certificate = '{public}'\n"
    (processes.folder / "central.toml").write_text(broker)
    return processes.monitor("central", "--config", "central.toml", "--host", "0.0.0.0"), broker


def main(rounds: int) -> None:
    if [name for _, name in socket.if_nameindex()] != ["lo"]:
        sys.exit("run it in an empty network namespace: unshare --map-root-user --net python ...")
    with laboratory() as processes:
        central, broker = start_central(processes)
        cart = Host(processes, "cart", _CART, peer=_MONITOR)
        bedside = Host(processes, "bedside", _MONITOR, peer=_CART)
        converter, taken = Converter(), defaultdict[str, list[float]](list)
        (processes.folder / "monitor.toml").write_text(broker + _SETTINGS)
        channels = ("--channel", "ART:mmHg", "--channel", "MCA L:cm/s")
        cart.willis(
            "acquire", "serial", converter.port, "--rate", RATE, "--name", "icu-1 serial", *channels
        )
        serving = ("serve", "--config", "monitor.toml", "--host", "0.0.0.0")
        monitor = bedside.willis(*serving)

        def until(condition: Callable[[dict[str, Any]], Any]) -> Any:
            def look() -> Any:
                bearer = {"authorization": f"Bearer {_VIEW}"}
                beds = central.request("GET", "/api/beds", headers=bearer).json()
                return len(beds) == 1 and condition(beds[0])

            return wait_for(look, 300)

        def well() -> None:
            until(lambda bed: (bed["values"].get("map") or 0) > 80 and not bed["alarms"])

        def timed(fault: str, condition: Callable[[dict[str, Any]], Any]) -> None:
            began = time.monotonic()
            until(condition)
            taken[fault].append(time.monotonic() - began)

        for _ in range(rounds):
            well()
            converter.scale = 0.55
            alarm = until(lambda bed: _alarm(bed, "map_low"))
            taken["low pressure, from the sample that raised it"].append(
                time.time() - alarm["time"]
            )
            converter.scale = 1
            well()
            cart.cable("down")
            timed("cart's cable pulled", lambda bed: _alarm(bed, "signal_lost_abp"))
            cart.cable("up")
            well()
            bedside.cable("down")
            timed("monitor's cable pulled", lambda bed: not bed["online"])
            bedside.cable("up")
            well()
            monitor.send_signal(signal.SIGSTOP)
            timed("monitor frozen", lambda bed: not bed["online"])
            monitor.send_signal(signal.SIGCONT)
            well()
            monitor.kill()
            timed("monitor killed", lambda bed: not bed["online"])
            monitor = bedside.willis(*serving)
        for fault, seconds in taken.items():
            print(f"{fault}: median {statistics.median(seconds):.1f} s, worst {max(seconds):.1f} s")
        _try_a_stranger(processes)


def _alarm(bed: dict[str, Any], kind: str) -> Any:
    return next((alarm for alarm in bed["alarms"] if alarm["id"] == kind), None)


def _try_a_stranger(processes: Processes) -> None:
    """The central host is no peer of the cart."""
    (processes.folder / "stranger.toml").write_text(_SETTINGS)
    listing = processes.run("streams", "--config", "stranger.toml").stdout
    print(f"a host that the firewall does not list: {listing.partition('.')[0]}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 5)
