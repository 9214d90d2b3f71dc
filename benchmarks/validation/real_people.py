"""The verdict on real people, beside the published ARIs and Mxa.

python -m benchmarks.validation.real_people [PART...]

It takes about ten minutes on two cores. docs/verdict.md says what each part can show.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from itertools import combinations
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.parts import chosen
from drivers.arrays import Floats, runs
from drivers.readers import read_recording
from drivers.source import Source
from monitor.model.settings import Settings, Windows
from monitor.model.verdicts import PUBLISHED_ARIS
from monitor.offline.analysis import Analysis, analyse
from monitor.offline.wording import SUFFIX_OF_SIDE
from tests.support.people import HEAD_INJURIES, VOLUNTEERS, Pair, agree, pairs_of, recordings
from tests.support.planting import GRADES, RATE, planted
from tests.support.signals import from_arrays

METHODS = ("ari", *PUBLISHED_ARIS, "mxa")
_DEFAULT = Settings()
_FOR_HALVES = Settings(windows=Windows(summary_minimum_s=120))
_STRANGERS_EACH = 3


class Judged(NamedTuple):
    """One side of one recording."""

    values: dict[str, float | None]  # by method; the headline's interval too
    words: dict[str, str]  # by method
    alarms: dict[str, bool]  # by method, whether it raised one

    @property
    def interval(self) -> tuple[Any, ...]:
        return tuple(self.values[name] for name in ("ari", "ari_low", "ari_high"))


def _beyond_limit(method: str, values: Any) -> Any:
    return values > _DEFAULT.correlation.limit if method == "mxa" else values <= 4


def _judged(analysis: Analysis, side: str) -> Judged:
    """Give each method a verdict and an alarm. The others have only a limit to do it with."""
    suffix = SUFFIX_OF_SIDE[side]
    values = {name: analysis.summary[name + suffix] for name in (*METHODS, "ari_low", "ari_high")}
    raised = any(alarm["id"] == f"autoregulation_impaired{suffix}" for alarm in analysis.alarms)
    words, alarms = {"ari": analysis.verdicts[side]}, {"ari": raised}
    for method in METHODS[1:]:
        words[method] = "undetermined"
        if values[method] is not None:
            words[method] = "impaired" if _beyond_limit(method, values[method]) else "intact"
        spells = runs(_beyond_limit(method, analysis.trends.get(method + suffix, np.empty(0))))
        alarms[method] = any(
            end - start > _DEFAULT.alarms.impaired_delay_s for start, end in spells
        )
    return Judged(values, words, alarms)


def _of_file(path: Path) -> list[Judged]:
    analysis = analyse(Source(read_recording(path)), _DEFAULT)
    return [_judged(analysis, side) for side in analysis.verdicts]


def _of_arrays(pressure: Floats, velocity: Floats, settings: Settings, detail: Any) -> Judged:
    analysis = analyse(from_arrays(RATE, abp=pressure, cbfv=velocity), settings, detail=detail)
    return _judged(analysis, "unknown")


def _spread(work: Callable[..., Any], jobs: Iterable[tuple[Any, ...]]) -> list[Any]:
    with ProcessPoolExecutor() as pool:
        return list(pool.map(work, *zip(*jobs, strict=True)))


@cache
def _pairs(cohorts: tuple[str, ...]) -> list[Pair]:
    return [pair for path in recordings(cohorts) for pair in pairs_of(path)]


@cache
def _as_recorded(cohorts: tuple[str, ...]) -> dict[Path, list[Judged]]:
    paths = recordings(cohorts)
    return dict(zip(paths, _spread(_of_file, zip(paths)), strict=True))


def _row(title: str, cell: Callable[[str], str], methods: Sequence[str] = METHODS) -> None:
    print("", title, *(cell(m) if m in methods else "" for m in METHODS), "", sep=" | ", flush=True)


def _share(flags: Iterable[Any]) -> str:
    return f"{np.mean(list(flags)):.0%}"


def _planted_cohort(title: str, cohorts: tuple[str, ...]) -> None:
    cases = [(pair, grade) for pair in _pairs(cohorts) for grade in GRADES]
    jobs = ((p.pressure, planted(*p[2:], grade), _DEFAULT, "alarms") for p, grade in cases)
    found = list(zip((grade for _, grade in cases), _spread(_of_arrays, jobs), strict=True))

    def said(method: str, low: str, high: str) -> list[bool]:
        return [case.words[method] == (low if grade < 4 else high) for grade, case in found]

    def error(method: str) -> str:
        given = [(grade, case.values[method]) for grade, case in found]
        return f"{np.mean([abs(value - grade) for grade, value in given if value is not None]):.2f}"

    intervals = [(grade, case.interval) for grade, case in found if None not in case.interval]
    covered = [low <= grade <= high for grade, (_, low, high) in intervals]
    _row(f"{title}, {len(found)} cases: right", lambda m: _share(said(m, "impaired", "intact")))
    _row("wrong", lambda m: str(sum(said(m, "intact", "impaired"))))
    _row("mean error of ARI", error, METHODS[:-1])
    _row("interval holds the truth", lambda _: _share(covered), ["ari"])
    for name, grades in (("1 and 2", (1, 2)), ("6 and 7", (6, 7))):
        alarms = [case.alarms["ari"] for grade, case in found if grade in grades]
        _row(f"alarm at ARI {name}", lambda _, alarms=alarms: _share(alarms), ["ari"])


def planted_patients() -> None:
    _planted_cohort("Head injuries", HEAD_INJURIES)
    _planted_cohort("Volunteers", VOLUNTEERS)


def volunteers() -> None:
    """An alarm is stray when the method's own summary of that side is not impaired."""
    every = list(_as_recorded(VOLUNTEERS).values())

    def count(holds: Callable[[Judged], bool], sides_needed: Any = any) -> int:
        return sum(sides_needed(map(holds, sides)) for sides in every)

    def strays(method: str) -> str:
        return str(count(lambda side: side.alarms[method] and side.words[method] != "impaired"))

    def intact(method: str) -> str:
        return str(count(lambda side: side.words[method] == "intact", all))

    _row(f"Of {len(every)} recordings, intact on every side", intact)
    _row("impaired on a side", lambda m: str(count(lambda side: side.words[m] == "impaired")))
    _row("with an alarm", lambda m: str(count(lambda side: side.alarms[m])))
    _row("with a stray alarm", strays)


def _agreement(title: str, couples: Sequence[Sequence[Judged]]) -> None:
    def correlation(method: str) -> str:
        values = [[case.values[method] for case in couple] for couple in couples]
        known = [both for both in values if None not in both]
        return f"{np.corrcoef(np.transpose(known))[0, 1]:.2f}" if len(known) > 10 else ""

    def opposite(method: str) -> str:
        words = [{case.words[method] for case in couple} for couple in couples]
        return _share(both == {"intact", "impaired"} for both in words) * bool(correlation(method))

    intervals = [[case.interval for case in couple] for couple in couples]
    within = [agree(*both) for both in intervals if None not in (*both[0], *both[1])]
    _row(f"{title}, {len(couples)} pairs: correlation", correlation)
    _row("opposite verdicts", opposite)
    _row("within the joint interval", lambda _: _share(within), ["ari"])


def agreement() -> None:
    halves = (
        (*half, _FOR_HALVES, "summary")
        for pair in _pairs(VOLUNTEERS)
        for half in np.array_split(np.array(pair[2:]), 2, axis=1)
    )
    found = _spread(_of_arrays, halves)
    _agreement("Halves", list(zip(found[::2], found[1::2], strict=True)))
    recorded = _as_recorded(VOLUNTEERS)
    _agreement("Left and right", [sides for sides in recorded.values() if len(sides) == 2])
    arteries = defaultdict(list)
    for path in recordings(["three_arteries"]):
        arteries[path.stem.partition("_")[0]] += recorded[path]
    _agreement("Arteries", [two for own in arteries.values() for two in combinations(own, 2)])


def strangers() -> None:
    """As beat means, so that the pulses cannot give the mistake away."""
    for title, cohorts in (("Head injuries", HEAD_INJURIES), ("Volunteers", VOLUNTEERS)):
        people = list({pair.path.stem[:3]: pair for pair in _pairs(cohorts)}.values())
        jobs = []
        for place, pair in enumerate(people):
            for other in (people[place - step] for step in range(1, _STRANGERS_EACH + 1)):
                size = min(len(pair.pressure), len(other.velocity))
                jobs.append((pair.pressure[:size], other.velocity[:size], _DEFAULT, "summary"))
        found = _spread(_of_arrays, jobs)
        _row(
            f"{title}, {len(found)} pairs of strangers: given a verdict",
            lambda m, found=found: _share(case.words[m] != "undetermined" for case in found),
        )


def co2_pairs() -> None:
    found = {path.stem: sides[0].values for path, sides in _as_recorded(("co2_pairs",)).items()}
    both = [
        (air, found[name.replace("air", "co2")]) for name, air in found.items() if "air" in name
    ]

    def changes(method: str) -> str:
        values = [(air[method], gas[method]) for air, gas in both]
        return ", ".join(f"{gas - air:+.1f}" for air, gas in values if None not in (air, gas))

    _row(f"Change on CO2, in {len(both)} people", changes)


def main() -> None:
    parts = chosen(__doc__, planted_patients, volunteers, agreement, strangers, co2_pairs)
    _row("", str)
    for part in parts:
        part()


if __name__ == "__main__":
    main()
