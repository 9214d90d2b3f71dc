"""False alarms, time to alarm and verdicts on simulated patients: python -m benchmarks.alarms

It takes about a quarter of an hour on one core. Name parts to run only those.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import tee
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import slow_trials, waveform_trials
from benchmarks.parts import chosen
from benchmarks.slow_trials import HISTORY_S, delayed, followed, judged, slow_series, thresholded
from benchmarks.waveform_trials import PAIR, simulated, ticks
from drivers.simulator.scenario import CONDITIONS, Scenario
from monitor.engine import Tick
from monitor.settings import Settings, Verdict

FIGURE = Path(__file__).resolve().parents[1] / "docs" / "images" / "alarm-trade-off.png"
_DAY_S = 86_400
_PATIENCE_S = 3600  # a fall that has raised no alarm by then counts as never
_FALL = ((HISTORY_S, 6.0), (HISTORY_S + 1, 2.0))
_DEFAULT = (Settings(),)
_CURVE = tuple(
    Settings(verdict=Verdict(impaired_above=chance, impaired_odds=odds))
    for chance, odds in ((0.6, 3), (0.85, 30), (0.9, 250), (0.97, 1000))
)
_BASELINE_DELAYS_S = (30, 120, 240, 420)
# False alarms a day, and the median seconds from a fall to its alarm.
Point = tuple[float, float]


def onsets(steps: Iterable[tuple[int, Any]], settings: Settings) -> Iterator[int]:
    return (now for now, _, raised in judged(steps, settings) if raised)


def _median_wait(firsts: Iterable[float]) -> float:
    return float(np.quantile(list(firsts), 0.5, method="higher")) - HISTORY_S


def trial(
    condition: str, days: int, falls: int, rules: Sequence[Settings] = _DEFAULT, **changes: Any
) -> list[Point]:
    counts, firsts = np.zeros(len(rules)), []
    for seed in range(days):
        steps = list(followed(slow_series(Scenario(condition, seed, **changes), _DAY_S), 120))
        counts += [len(list(onsets(steps, rule))) for rule in rules]
    for seed in range(500, 500 + falls):
        slow = slow_series(Scenario(condition, seed, _FALL, **changes), HISTORY_S + _PATIENCE_S)
        copies = zip(tee(followed(slow, HISTORY_S), len(rules)), rules, strict=True)
        firsts.append([next(onsets(*copy), np.inf) for copy in copies])
    waits = map(_median_wait, zip(*firsts, strict=True))
    return list(zip((counts / max(days, 1)).tolist(), waits, strict=True))


def baseline(condition: str, days: int, falls: int) -> list[Point]:
    seconds = round(250 * 60 / CONDITIONS[condition].heart_rate)  # the papers take 250 beats
    counts, firsts = np.zeros(len(_BASELINE_DELAYS_S)), []
    for seed in range(days):
        steps = list(thresholded(slow_series(Scenario(condition, seed), _DAY_S), seconds, seconds))
        counts += [len(list(delayed(steps, delay))) for delay in _BASELINE_DELAYS_S]
    for seed in range(500, 500 + falls):
        slow = slow_series(Scenario(condition, seed, _FALL), HISTORY_S + _PATIENCE_S)
        copies = tee(thresholded(slow, HISTORY_S, seconds), len(counts))
        pairs = zip(copies, _BASELINE_DELAYS_S, strict=True)
        firsts.append([next(delayed(*pair), np.inf) for pair in pairs])
    waits = map(_median_wait, zip(*firsts, strict=True))
    return list(zip((counts / days).tolist(), waits, strict=True))


def verdict_shares(
    condition: str, grade: float, patients: int, *, strangers: bool = False, **changes: Any
) -> dict[str, float]:
    """Over two hours of each patient, once there is a full history."""
    words: Counter[str] = Counter()
    for seed in range(700, 700 + patients):
        slow = slow_series(Scenario(condition, seed, grade, **changes), HISTORY_S + 7200)
        if strangers:
            other = slow_series(Scenario(condition, seed + 100, grade), HISTORY_S + 7200)
            slow = slow._replace(pressure=other.pressure)
        words.update(word for _, word, _ in judged(followed(slow, HISTORY_S, 32), Settings()))
    return {word: words[word] / words.total() for word in ("intact", "undetermined", "impaired")}


def _waveform_onsets(stream: Iterable[Tick]) -> Iterator[float]:
    was_on = False
    for tick in stream:
        is_on = any(alarm.id == "autoregulation_impaired_left" for alarm in tick.alarms)
        if is_on and not was_on:
            yield tick.time
        was_on = is_on


def _waveform_trial(condition: str, hours: int, falls: int, **changes: Any) -> str:
    healthy = simulated(Scenario(condition, 900, roles=PAIR, **changes), hours * 3600)
    count, firsts = len(list(_waveform_onsets(ticks(healthy)))), []
    for seed in range(500, 500 + falls):
        scenario = Scenario(condition, seed, _FALL, roles=PAIR, **changes)
        stream = ticks(simulated(scenario, HISTORY_S + _PATIENCE_S), after=HISTORY_S)
        firsts.append(next(_waveform_onsets(stream), np.inf))
    return f"{count} in {hours} h, {_median_wait(firsts):.0f} s"


def _row(title: str, points: Iterable[Point]) -> None:
    print(title, *(f"{count:.1f} a day, {wait:.0f} s" for count, wait in points), sep=" | ")


def _draw(ours: dict[str, list[Point]], published: dict[str, list[Point]]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 3.2), layout="constrained")
    for axes, name in zip(figure.subplots(1, 3, sharex=True), CONDITIONS, strict=True):
        ordered = sorted(ours[name], key=lambda point: point[1])
        axes.plot(*np.transpose(ordered), "o-", label="Willis")
        axes.plot(*ours[name][0], "k*", markersize=12, label="its defaults")
        axes.plot(*np.transpose(published[name]), "s--", label="published ARI, 4 or less")
        axes.set_xscale("symlog", linthresh=1)
        axes.set_xticks((0, 1, 10, 100), ("0", "1", "10", "100"))
        axes.set(title=name.replace("_", " "), xlabel="false alarms a day", ylim=(0, None))
        axes.grid(alpha=0.3)
    figure.axes[0].set_ylabel("median seconds to alarm")
    figure.axes[0].legend(fontsize=8)
    FIGURE.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(FIGURE, dpi=90, metadata={"Software": None})


def curve() -> None:
    ours = {name: trial(name, 10, 100, _DEFAULT + _CURVE) for name in CONDITIONS}
    for place, rule in enumerate(_DEFAULT + _CURVE):
        title = f"p over {rule.verdict.impaired_above}, odds over {rule.verdict.impaired_odds:g}"
        _row(title, (points[place] for points in ours.values()))
    published = {name: baseline(name, 10, 100) for name in CONDITIONS}
    for place, delay in enumerate(_BASELINE_DELAYS_S):
        _row(f"published ARI for {delay} s", (points[place] for points in published.values()))
    _draw(ours, published)


def verdicts() -> None:
    patients: dict[str, dict[str, Any]] = {f"ARI {grade}": {"grade": grade} for grade in (7, 5, 2)}
    patients["two patients"] = {"grade": 6, "strangers": True}
    for title in ("CO2 swings, measured", "CO2 swings, not measured"):
        patients[f"ARI 6, {title}"] = {"grade": 6, **slow_trials.AWKWARD[title]}
    for title, patient in patients.items():
        found = (verdict_shares(name, patients=12, **patient) for name in CONDITIONS)
        cells = (" / ".join(f"{share:.1%}" for share in shares.values()) for shares in found)
        print(title, *cells, sep=" | ")


def awkward() -> None:
    for title, changes in slow_trials.AWKWARD.items():
        _row(title, (trial(name, 2, 15, **changes)[0] for name in CONDITIONS))


def waveforms() -> None:
    cells = (_waveform_trial(name, 4, 7 if name == "propofol" else 15) for name in CONDITIONS)
    print("waveforms", *cells, sep=" | ")
    for title, changes in waveform_trials.AWKWARD.items():
        print(title, "before induction", _waveform_trial("before_induction", 4, 15, **changes))


def main() -> None:
    for part in chosen(__doc__, curve, verdicts, awkward, waveforms):
        print(f"\n{part.__name__}", *CONDITIONS, sep=" | ", flush=True)
        part()


if __name__ == "__main__":
    main()
