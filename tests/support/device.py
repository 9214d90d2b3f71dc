"""A device as another programmer would write it: plain pylsl, and nothing of Willis.

Usage: device.py NAME LABEL[:UNIT],... [--speed X] [--scale X] [--leap-file PATH]
       [--declare HZ]
The heart beats 66 to 78 times a minute and the mean pressure is 86 to 94, times the scale.
Where in these swings it starts depends on the machine's clock.
"""

import argparse
import os
import time
from pathlib import Path

import numpy as np
import pylsl

RATE = 250


def wave(label, times):
    phase = (1.2 * times + 0.08 * np.sin(0.7 * times) + 0.02 * np.sin(1.9 * times)) % 1
    noise = np.random.normal(size=len(times))
    if label == "II":
        return np.exp(-(((phase - 0.9) / 0.012) ** 2)) + 0.01 * noise
    pulse = phase / 0.15 * np.exp(1 - phase / 0.15) - 0.404
    slow = 2 * np.sin(0.31 * times) + np.sin(0.53 * times)
    return (90 + 40 * pulse if label == "ART" else 55 + 45 * pulse) + slow + 0.2 * noise


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("name")
    parser.add_argument("channels")
    parser.add_argument("--speed", type=float, default=1)
    parser.add_argument("--scale", type=float, default=1)
    parser.add_argument("--leap-file", type=Path, help="holds seconds to add to the stamps")
    parser.add_argument("--declare", type=float, default=RATE, help="the rate that it claims")
    given = parser.parse_args()
    pylsl.set_config_content(
        "[ports]\nIPv6 = disable\nPortRange = 512\n[multicast]\nResolveScope = machine\n"
        "MachineAddresses = {127.0.0.1}\nListenAddress = 127.0.0.1\nInterfaces = {127.0.0.1}\n"
        f"[lab]\nKnownPeers = {{127.0.0.1}}\nSessionID = {os.environ['WILLIS_LSL_SESSION']}\n"
        "[log]\nlevel = -3\n"
    )
    labels, _, units = zip(*(one.partition(":") for one in given.channels.split(",")), strict=True)
    info = pylsl.StreamInfo(given.name, "Physio", len(labels), given.declare, "float32", given.name)
    info.set_channel_labels(list(labels))
    info.set_channel_units(list(units))
    outlet, began, sent = pylsl.StreamOutlet(info), pylsl.local_clock(), 0
    while True:
        time.sleep(0.04)
        due = int((pylsl.local_clock() - began) * given.speed * RATE)
        times, sent = began + np.arange(sent, due) / RATE, due
        rows = given.scale * np.column_stack([wave(label, times) for label in labels])
        if given.leap_file and given.leap_file.exists():
            outlet.push_chunk(rows, list(times + float(given.leap_file.read_text() or 0)))
        elif given.speed == 1 and given.declare == RATE:
            outlet.push_chunk(rows)  # stamped when sent, jitter and all
        else:
            outlet.push_chunk(rows, list(times))


if __name__ == "__main__":
    main()
