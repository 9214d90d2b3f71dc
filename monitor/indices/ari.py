"""The headline ARI of each side, the delay behind it, and the difference between the sides."""

import numpy as np

from drivers.arrays import Floats
from drivers.roles import ROLES
from monitor.history import MISMATCH, History
from monitor.indices import ari_posterior, swapped
from monitor.indices.ari_posterior import Posterior
from monitor.indices.method import Finding, Index, Method, Outcome
from monitor.kernels.filters import mean, quantile
from monitor.series import Unavailable
from monitor.waveforms.alignment import State

_NO_DELAY: dict[State, str] = {
    "collecting": "collecting beats to align pressure and velocity",
    "ambiguous": "the rhythm is too regular to tell the delay between pressure and velocity: "
    "set it by hand",
    "mismatch": MISMATCH,
    "pulseless": "without a pulse, pressure and velocity are taken as aligned",
}
NOT_LINKED = "velocity does not follow pressure: check the probe, and which channel is which"
UNSEEN_CO2 = (
    "pressure barely moves and there is no CO2 signal: swings of CO2 can pass for impairment"
)
NAMES = ("ari", "ari_low", "ari_high", "p_impaired", "impaired_odds", "ari_history")
_LEAST_LINK = 0.95
_NEARLY_ALIGNED_S = 0.15  # pulses that meet this well may have no device delay at all
_STEADY_MMHG = 1.0  # about 0.4 under propofol, and 2 or more in a patient who is awake
_STEADY_SAMPLES = round(300 * ari_posterior.RATE)


def estimate(
    pressure: Floats, velocity: Floats, co2: Floats | None = None, *, may_change: bool = False
) -> Posterior:
    """The posterior, or the reason why it should not be believed."""
    level, flow = _level(pressure), _level(velocity)
    if not 20 < level < 250:
        raise Unavailable(f"a mean pressure of {level:.3g} is outside 20 to 250 mmHg")
    if not 2 < flow < 350:
        raise Unavailable(f"a mean velocity of {flow:.3g} is outside 2 to 350 cm/s")
    unseen = co2 is None and _barely_moves(pressure[-_STEADY_SAMPLES if may_change else 0 :])
    found = ari_posterior.posterior(
        pressure, velocity, co2, may_change=may_change, unseen_co2=unseen
    )
    if not found.p_linked > _LEAST_LINK:
        raise Unavailable(NOT_LINKED)
    rate = round(ari_posterior.RATE)
    if reason := swapped.suspicion(pressure, velocity, rate, (level, flow), found.p_impaired):
        raise Unavailable(reason)
    return found


def _level(values: Floats) -> float:
    recent = values[-round(60 * ari_posterior.RATE) :]
    return quantile(recent.copy(), 0.5)


def _barely_moves(pressure: Floats) -> bool:
    """By the RMS step between means of 4 s, which hold little of the breathing."""
    block = round(4 * ari_posterior.RATE)
    means = pressure[len(pressure) % block :].reshape(-1, block).mean(axis=1)
    return mean((means[1:] - means[:-1]) ** 2) < _STEADY_MMHG**2


def named(found: Posterior) -> dict[str, float]:
    numbers = (found.value, found.low, found.high, found.p_impaired, found.odds, found.seconds)
    return dict(zip(NAMES, numbers, strict=True))


def _ari(history: History, role: str) -> Finding:
    windows, alignment = history.settings.windows, history.alignments[role]
    reach = history.window(max(windows.ari_longest_s, windows.ari_s))
    series = history.pair(role).even(ari_posterior.RATE, reach).last(np.inf)
    recent = history.checked(series.last(history.window(windows.ari_s) * ari_posterior.RATE))
    if alignment.state == "collecting" and not history.whole:
        raise Unavailable(_NO_DELAY["collecting"])
    if alignment.state == "ambiguous" and abs(alignment.delay) > _NEARLY_ALIGNED_S:
        raise Unavailable(_NO_DELAY["ambiguous"])
    kept = slice(None if history.whole else ari_posterior.in_step(series.times))
    co2 = history.co2(series.times[kept])
    found = estimate(series.rows[0, kept], series.rows[1, kept], co2, may_change=not history.whole)
    values: dict[str, Outcome] = {**named(found)}
    if alignment.state == "ambiguous":  # a beat too early or too late would change everything
        doubtful = ("ari_low", "ari_high", "p_impaired", "impaired_odds")
        values |= dict.fromkeys(doubtful, _NO_DELAY["ambiguous"])
    warnings = []
    if alignment.state in ("ambiguous", "pulseless"):
        warnings.append(_NO_DELAY[alignment.state])
    if found.p_impaired > 0.5 and not history.alive("co2") and _barely_moves(recent.rows[0]):
        warnings.append(UNSEEN_CO2)
    if recent.bridged_share > history.settings.gaps.warn_share:
        limit = history.settings.gaps.warn_share
        warnings.append(f"over {limit:.0%} of the {ROLES[role].title} window is bridged gaps")
    return Finding(values, warnings=warnings)


def _delay(history: History, role: str) -> Finding:
    alignment = history.alignments[role]
    return Finding({"delay": _NO_DELAY.get(alignment.state, alignment.delay)})


def _difference(history: History, _: str) -> Finding:
    left, right = history.values.get("ari_left"), history.values.get("ari_right")
    if left is None or right is None:
        raise Unavailable("needs an ARI on both sides")
    return Finding({"ari_difference": left - right})


METHODS = (
    Method(
        "delay",
        "Alignment",
        (Index("delay", "Delay of pressure behind velocity", "s"),),
        _delay,
        needs=("abp", "cbfv"),
        window="30 to 300 s",
        source="",
    ),
    Method(
        "ari",
        "Autoregulation index",
        (
            Index("ari", "ARI"),
            Index("ari_low", "ARI, lower end of the 90% interval"),
            Index("ari_high", "ARI, upper end of the 90% interval"),
            Index("p_impaired", "Probability that ARI is 4 or less"),
            Index("impaired_odds", "Odds of ARI up to 3 against ARI near 6"),
            Index("ari_history", "History behind the ARI", "s"),
        ),
        _ari,
        needs=("abp", "cbfv"),
        window="300 to 1800 s",
        source="Tiecks 1995",
    ),
    Method(
        "ari_difference",
        "Autoregulation index",
        (Index("ari_difference", "ARI, left minus right"),),
        _difference,
        needs=("cbfv_left", "cbfv_right"),
        window="300 to 1800 s",
        source="Duarte",
    ),
)
