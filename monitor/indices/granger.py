"""The Granger network between families of 1 Hz series (González and others, 2022).

Departures: the nested F test in place of the paper's equation 9; by default a calibrated test with
false discovery control decides what is a link; velocity is one more family; heart rate, MAP and
velocity are each second's beats, not 8 s means.
"""

from itertools import permutations
from typing import NamedTuple

import numpy as np

from drivers.arrays import Flags, Floats
from drivers.roles import ROLES, SUFFIXES
from monitor.history import History
from monitor.indices import eeg, granger_tests, reg
from monitor.indices.method import Finding, Index, Method, Outcome
from monitor.kernels.filters import bridge_gaps
from monitor.kernels.resampling import interval_means
from monitor.series import Unavailable
from monitor.waveforms.means import END, MEAN, START, MeansStage

FAMILIES = {
    "map": "MAP",
    "mcbfv": "velocity",
    "hr": "heart rate",
    "reg_geometry": "REG geometry",
    "reg_poincare": "REG Poincaré",
    "eeg": "EEG",
    "propofol": "propofol",
    "remifentanil": "remifentanil",
}
_DRUGS = ("propofol", "remifentanil")
_TRENDS = {
    "reg_geometry": [index.name for index in reg.GEOMETRY],
    "reg_poincare": [index.name for index in reg.POINCARE],
    "eeg": [*(f"eeg_{band}" for band in eeg.BANDS), "qcon", "bis"],
    **{drug: [f"ce_{drug}"] for drug in _DRUGS},
}
_PAIRS = [pair for pair in permutations(FAMILIES, 2) if pair[1] not in _DRUGS]
_MOST_LINKS_SHOWN = 60


class _Variable(NamedTuple):
    name: str
    family: str
    suffix: str
    values: Floats


def _each_second(history: History, need: str, ends: Floats, delay: float = 0.0) -> Floats | None:
    stage = history.find(need)
    if not isinstance(stage, MeansStage) or (stage.lost() and not history.whole):
        return None
    rows = stage.means.table.since(ends[0] - 10)
    return interval_means(rows[START], rows[END], rows[MEAN], ends - 1 - delay, ends - delay)


def _variables(history: History) -> list[_Variable]:
    seconds = int(min(history.window(history.settings.windows.granger_s), history.now))
    ends = np.floor(history.now) - np.arange(seconds - 1, -1, -1.0)
    found = [("map", "map", "", _each_second(history, "abp", ends))]
    for role, suffix in SUFFIXES.items():
        delay = float(np.nan_to_num(history.alignments[role].delay))
        found.append(("mcbfv" + suffix, "mcbfv", suffix, _each_second(history, role, ends, delay)))
    times, intervals = history.heartbeats(ends[0] - 3)
    times, intervals = times[intervals == intervals], intervals[intervals == intervals]
    if len(times) and (history.whole or history.now - times[-1] < 5):
        rates = interval_means(times - intervals, times, 60 / intervals, ends - 1, ends)
        found.append(("hr", "hr", "", rates))
    else:
        found.append(("hr", "hr", "", _each_second(history, "hr", ends)))
    for family, names in _TRENDS.items():
        for name in names:
            times, values = history.trend(name, ends[0])
            stage = history.find(name[:3] if name[:4] in ("reg_", "eeg_") else name)
            if len(times) and stage and (history.whole or not stage.lost()):
                placed = np.full(seconds, np.nan)
                placed[(times - ends[0]).astype(np.int64)] = values
                found.append((name, family, "", placed))
    most = int(history.settings.gaps.bridge_s)
    return [_Variable(*about, bridge_gaps(row, most)) for *about, row in found if row is not None]  # type: ignore[call-arg]


def _links(history: History, rows: Floats, p_value: Floats, within: Flags) -> tuple[Flags, Floats]:
    settings, tested = history.settings.granger, p_value == p_value
    if settings.preset == "gonzalez":
        return p_value < settings.level, p_value
    p_value, linked = granger_tests.calibrated(rows, settings.max_lag), np.zeros_like(tested)
    for group in (tested & within, tested & ~within):
        linked[group] = granger_tests.discoveries(p_value[group], settings.level)
    return linked, p_value


def _compute(history: History, _: str) -> Finding:
    variables = _variables(history)
    counts = [np.count_nonzero(variable.values == variable.values) for variable in variables]
    if len({variable.family for variable in variables}) < 2:
        raise Unavailable("needs two kinds of signal")
    history.require_seconds(sorted(counts)[-2])
    enough = min(history.settings.windows.minimum_s, sorted(counts)[-2])
    variables = [variable for variable, n in zip(variables, counts, strict=True) if n >= enough]
    rows = np.array([variable.values for variable in variables])
    family = np.array([list(FAMILIES).index(variable.family) for variable in variables])
    is_drug = np.array([variable.family in _DRUGS for variable in variables])
    is_reg = np.array([variable.family.startswith("reg") for variable in variables])
    present = (rows == rows).astype(np.float64)
    wanted = (family[:, None] != family) & ~is_drug & (present @ present.T >= 0.8 * enough)
    found = granger_tests.plain(rows, wanted, history.settings.granger.max_lag)
    # The two REG families describe the same 8 s of one wave. Their links are no news, and counted
    # with the others they would loosen the false discovery rule for all.
    same_wave = np.outer(is_reg, is_reg)
    linked, p_value = _links(history, rows, found.p_value, same_wave)
    if not (found.order > 0).any():
        raise Unavailable("the series are constant")
    values, summary = _between_families(variables, found.strength, linked)
    values["granger_links"] = float(np.count_nonzero(linked & ~same_wave))
    ranked = np.argwhere(linked)[np.argsort((100 * same_wave - found.strength)[linked])]
    links = [
        {
            "cause": variables[i].name,
            "effect": variables[j].name,
            "families": [variables[k].family + variables[k].suffix for k in (i, j)],
            "strength": found.strength[i, j],
            "p_value": p_value[i, j],
            "order": int(found.order[i, j]),
        }
        for i, j in ranked[:_MOST_LINKS_SHOWN].tolist()
    ]
    labels = {
        v.family + v.suffix: f"{FAMILIES[v.family]} {v.suffix[1:]}".strip() for v in variables
    }
    return Finding(_ABSENT | values, {"families": labels, "summary": summary, "links": links})


def _between_families(
    variables: list[_Variable], strength: Floats, linked: Flags
) -> tuple[dict[str, Outcome], list[dict[str, object]]]:
    """The strongest pair, and the number of links, from each family to each other."""
    groups = [(variable.family, variable.suffix) for variable in variables]
    firsts = [i for i, group in enumerate(groups) if group not in groups[:i]]
    strongest = np.fmax.reduceat(np.fmax.reduceat(strength, firsts), firsts, axis=1).tolist()
    counts = np.add.reduceat(np.add.reduceat(linked * 1.0, firsts), firsts, axis=1).tolist()
    values: dict[str, Outcome] = {}
    summary: list[dict[str, object]] = []
    for i, j in permutations(range(len(firsts)), 2):
        cause, effect = groups[firsts[i]], groups[firsts[j]]
        if strongest[i][j] == strongest[i][j]:
            name = f"{cause[0]}_to_{effect[0]}{cause[1]}{effect[1]}"
            values[f"granger_{name}"], values[f"links_{name}"] = strongest[i][j], counts[i][j]
            if counts[i][j]:
                ends = {"cause": "".join(cause), "effect": "".join(effect)}
                summary.append({**ends, "strength": strongest[i][j], "links": counts[i][j]})
    return values, summary


_INDICES = tuple(
    Index(
        f"{kind}_{cause}_to_{effect}",
        f"{label}, {FAMILIES[cause]} to {FAMILIES[effect]}",
        sided="mcbfv" in (cause, effect),
    )
    for kind, label in (("granger", "Strongest causality"), ("links", "Significant links"))
    for cause, effect in _PAIRS
)
_ABSENT: dict[str, Outcome] = {
    f"{kind}_{cause}_to_{effect}{suffix}": "needs changing signals of both "
    + " and ".join(ROLES[role].title if f == "mcbfv" else FAMILIES[f] for f in (cause, effect))
    for kind in ("granger", "links")
    for cause, effect in _PAIRS
    for role, suffix in (SUFFIXES.items() if "mcbfv" in (cause, effect) else (("", ""),))
}

METHODS = (
    Method(
        "granger",
        "Granger causality",
        (Index("granger_links", "Significant links between different signals"), *_INDICES),
        _compute,
        needs=(),
        window="400 s",
        source="González 2022",
    ),
)
