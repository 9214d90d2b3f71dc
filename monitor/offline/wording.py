"""Numbers and times as people read them, and which indices they want to see first."""

import math
from collections.abc import Iterable, Mapping

from drivers.roles import SIDES, SUFFIXES
from monitor import catalogue
from monitor.catalogue import Entry

_HEADLINE = (
    *("hr", "map", "mcbfv", "etco2", "icp", "cpp", "rso2", "bis", "qcon", "ari"),
    *("tfa_gain_lf", "tfa_phase_vlf", "tfa_phase_lf", "tfa_coherence_lf", "mxa", "prx", "cox"),
    *("map_opt", "cpp_opt", "lla", "reg_sd_ratio", "eeg_bsr"),
)
SUFFIX_OF_SIDE = {side: SUFFIXES[role] for role, side in SIDES.items()}
ENTRIES: dict[str, Entry] = {entry.name: entry for entry in catalogue.entries()}


def unsided(name: str) -> str:
    return name.removesuffix("_left").removesuffix("_right")


def headline(names: Iterable[str]) -> list[str]:
    return [name for name in names if unsided(name) in _HEADLINE]


def figure(value: float | None) -> str:
    """Three significant digits."""
    if value is None or math.isnan(value):
        return "–"
    return f"{value:.0f}" if 999 < abs(value) < 1e7 else f"{value:.3g}"


def probability(value: float | None) -> str:
    if value is None:
        return "–"
    return "<0.001" if value < 0.001 else ">0.999" if value > 0.999 else f"{value:.3f}"


def clock(seconds: float) -> str:
    minutes, rest = divmod(round(abs(seconds)), 60)
    return f"{'-' * (seconds <= -0.5)}{minutes // 60}:{minutes % 60:02}:{rest:02}"


def ari_with_interval(summary: Mapping[str, float | None], suffix: str) -> str:
    """Empty if there is no ARI."""
    ari, low, high = (summary.get(name + suffix) for name in ("ari", "ari_low", "ari_high"))
    if ari is None:
        return ""
    interval = "no interval" if low is None or high is None else f"90%: {low:.1f} to {high:.1f}"
    return f"ARI {ari:.1f} ({interval})"
