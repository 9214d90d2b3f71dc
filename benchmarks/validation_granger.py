"""False and planted Granger links, from waveforms through the whole engine."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from drivers.arrays import Floats, Samples
from drivers.simulator.patient import CHANNELS, Patient
from drivers.simulator.scenario import CONDITIONS, Scenario
from monitor.engine import Engine, Tick
from monitor.indices import granger
from monitor.offline.detail import methods_for
from monitor.settings import Settings

WINDOW_S = 400
_ROLES = ("ecg", "abp", "cbfv_left", "cbfv_right", "reg", "eeg")
_PLANTED_LAG_S = 3.0
Signals = dict[str, Samples]


def strangers(seed: int, seconds: float, condition: str = "rest", artefacts: float = 0) -> Signals:
    """Each channel from a patient of its own."""
    signals = {}
    for number, role in enumerate(_ROLES):
        hourly = artefacts if role in ("abp", "cbfv_left", "eeg") else 0
        scenario = Scenario(condition, 10 * seed + number, roles=(role,), artefacts_per_hour=hourly)
        signals[role] = Patient(scenario).recording(seconds).traces[0].read(0, seconds)
    return signals


def with_planted_link(signals: Signals) -> Signals:
    """The EEG gets a 10 Hz rhythm whose size follows the pressure of some seconds before."""
    pressure, eeg = signals["abp"], signals["eeg"]
    taper = np.hanning(2 * CHANNELS["abp"][2])
    slow = np.convolve(pressure.values - pressure.values.mean(), taper / taper.sum(), "same")
    drive = np.interp(eeg.times - _PLANTED_LAG_S, pressure.times, slow / slow.std())
    rhythm: Floats = 10 * np.exp(0.4 * drive) * np.sin(2 * np.pi * 10 * eeg.times)
    return signals | {"eeg": Samples(eeg.times, eeg.values + rhythm)}


def windows(signals: Signals, every: int, preset: str = "calibrated") -> Iterator[Tick]:
    """Every so many seconds, once the window is full."""
    network = replace(granger.METHODS[0], step_s=every)
    methods = [*(x for x in methods_for("summary") if x.name != network.name), network]
    engine = Engine(Settings.model_validate({"granger": {"preset": preset}}), methods=methods)
    for role, samples in signals.items():
        engine.add_channel(role, CHANNELS[role][2])
        engine.feed(role, samples)
    for tick in engine.advance(signals["abp"].times[-1] + 0.1):
        if tick.time >= WINDOW_S and tick.time % every == 0:
            assert tick.values["granger_links"] is not None, tick.reasons["granger_links"]
            yield tick


def _share(ticks: list[Tick], name: str) -> str:
    return f"{np.mean([(tick.values[name] or 0) > 0 for tick in ticks]):.1%}"


def main(patients: int = 6, seconds: int = 1600, every: int = 40) -> None:
    print(f"For each line {patients} patients, {seconds} s each, a window every {every} s")
    cases: list[tuple[str, dict[str, Any]]] = [(name, {"condition": name}) for name in CONDITIONS]
    cases += [("rest, with artefacts", {"artefacts": 20})]
    for number, (title, case) in enumerate(cases):
        seeds = range(100 * number, 100 * number + patients)
        ticks = [x for seed in seeds for x in windows(strangers(seed, seconds, **case), every)]
        print(f"strangers, {title}: any link in {_share(ticks, 'granger_links')} of {len(ticks)}")
    ticks = list(windows(strangers(0, seconds), every, "gonzalez"))
    print(f"strangers, the paper's test: any link in {_share(ticks, 'granger_links')}")
    planted = (with_planted_link(strangers(seed, seconds)) for seed in range(patients))
    ticks = [tick for signals in planted for tick in windows(signals, every)]
    right = np.mean(
        [bool(x.values["links_map_to_eeg"] and not x.values["links_eeg_to_map"]) for x in ticks]
    )
    print(f"planted MAP to EEG: found in {_share(ticks, 'links_map_to_eeg')}, ", end="")
    print(f"reversed in {_share(ticks, 'links_eeg_to_map')}, found and not reversed in {right:.1%}")


if __name__ == "__main__":
    main()
