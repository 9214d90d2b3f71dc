"""The production estimator, verdict and alarm rule on the simulator's slow series.

Leaving out the waveforms, and stepping several seconds at a time, makes a day take seconds.
"""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from drivers.arrays import Floats
from drivers.simulator import circulation
from drivers.simulator.scenario import Scenario
from monitor.assessment import doppler
from monitor.assessment.alarms import AlarmBoard, Condition
from monitor.assessment.verdict import judge
from monitor.indices import ari, published_ari
from monitor.indices.models.ari_posterior import Posterior
from monitor.indices.models.ari_regression import RATE, in_step
from monitor.model.reasons import Unavailable
from monitor.model.settings import Settings
from monitor.model.verdicts import Word

STEP_S = 8
_CLOSE_WATCH_ABOVE = 0.3  # `p_impaired`
HISTORY_S = Settings().windows.ari_longest_s

# Patients who break the estimator's assumptions, as changes to a scenario.
AWKWARD: dict[str, dict[str, Any]] = {
    "gain 0.6": {"gain": 0.6},
    "response outside the Tiecks family": {"response": "windkessel"},
    "ventilator waves": {"ventilated": True},
    "a ventilator that adds a lead": {"ventilated": True, "ventilator_on_brain": (0.5, 90)},
    "a ventilator that adds a lag": {"ventilated": True, "ventilator_on_brain": (0.5, -90)},
    "CO2 swings, measured": {"co2_spread": 1.5, "roles": ("abp", "cbfv_left", "co2")},
    "CO2 swings, not measured": {"co2_spread": 1.5},
}


class Slow(NamedTuple):
    """At the estimator's rate."""

    pressure: Floats
    velocity: Floats
    co2: Floats | None

    def window(self, end: float, seconds: float) -> "Slow":
        kept = slice(round(max(end - seconds, 0) * RATE), round(end * RATE))
        co2 = None if self.co2 is None else self.co2[kept]
        return Slow(self.pressure[kept], self.velocity[kept], co2)


def slow_series(scenario: Scenario, seconds: float) -> Slow:
    """CO2 is given to the estimator if the scenario has it among its channels."""
    drawn, every = circulation.Circulation(scenario).draw(seconds), round(circulation.RATE / RATE)
    co2 = drawn["etco2"][::every] if "co2" in scenario.roles else None
    return Slow(drawn["abp"][::every], drawn["cbfv_left"][::every], co2)


def believed(slow: Slow, *, may_change: bool) -> Posterior | None:
    try:
        return ari.estimate(*slow, may_change=may_change)
    except Unavailable:
        return None


def followed(slow: Slow, start: int, step: int = STEP_S) -> Iterator[tuple[int, Posterior | None]]:
    """The live posterior at each step; if that is the usual one, more often near an alarm."""
    now = start
    while now <= len(slow.pressure) / RATE:
        window = slow.window(now, HISTORY_S)
        times = now - np.arange(len(window.pressure))[::-1] / RATE
        found = believed(window.window(in_step(times) / RATE, np.inf), may_change=True)
        yield now, found
        near = step == STEP_S and found and found.p_impaired > _CLOSE_WATCH_ABOVE
        now += 2 if near else step


def judged(
    steps: Iterable[tuple[int, Posterior | None]], settings: Settings
) -> Iterator[tuple[int, Word, bool]]:
    """At each step the verdict, and whether the alarm came on."""
    board, word = AlarmBoard(), "undetermined"
    for now, found in steps:
        values = ari.named(found) if found else dict.fromkeys(ari.NAMES)
        verdict = judge(word, "", values, {"p_impaired": ""}, settings.verdict)
        word, raised = verdict.word, {alarm.id for alarm in board.raised}
        condition = doppler.autoregulation("cbfv", verdict, values, raised, settings, now)
        board.update([condition], now)
        board.take_changes()
        yield now, word, bool(board.raised) and not raised


def thresholded(slow: Slow, start: int, seconds: float) -> Iterator[tuple[int, bool]]:
    """The baseline: whether the published time-domain ARI of the last seconds is 4 or less."""
    for now in range(start, int(len(slow.pressure) / RATE) + 1, 10):
        match = published_ari.time_domain(np.array(slow.window(now, seconds)[:2]), RATE)
        yield now, match.best("rho")[0] <= 4


def delayed(steps: Iterable[tuple[int, bool]], delay_s: float) -> Iterator[int]:
    """When the baseline's alarm comes on."""
    board = AlarmBoard()
    for now, present in steps:
        board.update([Condition("baseline", "medium", "", present, delay_s, 15)], now)
        yield from (now for change in board.take_changes() if change.state == "active")
