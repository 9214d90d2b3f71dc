"""The production estimator, verdict and alarm rule on the simulator's slow series.

Leaving out the waveforms, and stepping several seconds at a time, makes a day take seconds.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from drivers.arrays import Floats
from drivers.simulator import circulation
from drivers.simulator.scenario import Scenario
from monitor import alarm_rules
from monitor.alarms import AlarmBoard
from monitor.indices import ari
from monitor.indices.ari_posterior import RATE, Posterior
from monitor.series import Unavailable
from monitor.settings import Settings
from monitor.verdict import Word, judge

STEP_S = 5
HISTORY_S = Settings().windows.ari_longest_s


class Slow(NamedTuple):
    """At the estimator's rate."""

    pressure: Floats
    velocity: Floats
    co2: Floats | None

    def window(self, end: float, seconds: float) -> "Slow":
        kept = slice(max(round((end - seconds) * RATE), 0), round(end * RATE))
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
    """The live posterior at each step."""
    for now in range(start, int(len(slow.pressure) / RATE) + 1, step):
        yield now, believed(slow.window(now, HISTORY_S), may_change=True)


def judged(
    steps: Iterable[tuple[int, Posterior | None]], settings: Settings
) -> Iterator[tuple[int, Word, bool]]:
    """At each step the verdict, and whether the alarm came on."""
    board, word = AlarmBoard(), "undetermined"
    for now, found in steps:
        values = ari.named(found) if found else dict.fromkeys(ari.NAMES)
        verdict = judge(word, "", values, {"p_impaired": ""}, settings.verdict)
        word, raised = verdict.word, {alarm.id for alarm in board.raised}
        chance = values["p_impaired"]
        board.update(
            [alarm_rules.autoregulation("cbfv", verdict, chance, raised, settings.alarms)], now
        )
        board.take_changes()
        yield now, word, bool(board.raised) and not raised
