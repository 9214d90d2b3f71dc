"""False and planted Granger links, from waveforms through the whole engine."""

from typing import Any

import numpy as np

from drivers.simulator.scenario import CONDITIONS
from monitor.engine.engine import Tick
from tests.support.granger_trials import strangers, windows, with_planted_link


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
