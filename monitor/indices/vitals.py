"""Heart rate, pressures, mean velocity, the numerics of other devices, and signal quality."""

from collections.abc import Callable
from functools import partial

import numpy as np

from drivers.arrays import Floats
from drivers.roles import ROLES, SIDES
from monitor.indices.method import Finding, Index, Method, Outcome
from monitor.indices.models.oximeters import by_oximeter, oximeter_indices
from monitor.kernels import filters
from monitor.model.reasons import Reason, Unavailable
from monitor.series.history import History
from monitor.waveforms.capnogram import LONGEST_BREATH_S
from monitor.waveforms.means import END, HIGH, LOW, MEAN, START

_MMHG_PER_CM_OF_BLOOD = 0.77
_QUALITY_SECONDS = 30
_OLDEST_NUMERIC_S = 300  # a pump may speak only of changes, but a dead one is silent too
_LONGEST_PAUSE_S = 5  # since the last beat, for a heart rate to be current
_NO_PULSE = Reason("the signal has no pulse", "unsuitable_signal")
_NUMERICS = ("qcon", "bis", "ce_propofol", "ce_remifentanil")
_GRADED = ("ecg", "abp", *SIDES, "reg", "eeg", "icp")


def head_offset(history: History) -> float:
    """Return the mmHg by which pressure at the head is lower than at the transducer."""
    return _MMHG_PER_CM_OF_BLOOD * history.settings.transducer_below_head_cm


def _mean(rows: Floats) -> float:
    lengths = rows[END] - rows[START]
    return float(rows[MEAN] @ lengths / lengths.sum())


def _levels(history: History, need: str, mean: str, high: str, low: str) -> Finding:
    """Return the mean, systolic and diastolic level of a signal, under these three names."""
    rows, role = history.recent(need)
    values: dict[str, Outcome] = {mean: _mean(rows)}
    for name, column in ((high, HIGH), (low, LOW)):
        level = filters.mean(rows[column])
        values[name] = _NO_PULSE if np.isnan(level) else level
    return Finding(values, sources={mean: role} if need == "abp" else {})


def _heart_rate(history: History, _: str) -> Finding:
    """Count R waves; without them pulses; and without those take another device's number."""
    since = history.now - history.settings.windows.waveform_s - 1
    times, intervals = history.heartbeats(since)
    intervals = intervals[~np.isnan(intervals)]
    if len(intervals) >= 2 and history.now - times[-1] < _LONGEST_PAUSE_S:
        source = history.source_of_beat(times[-1])
        return Finding({"hr": 60 / filters.mean(intervals)}, sources={"hr": source})
    if history.find("hr"):
        return Finding({"hr": history.recent("hr")[0][MEAN, -1]}, sources={"hr": "hr"})
    if ecg := history.find("ecg"):
        raise Unavailable(ecg.lost() or ecg.trouble())
    raise Unavailable("no ECG, and no pulse to count", "no_signal")


def _intracranial(history: History, _: str) -> Finding:
    icp, pressure = _mean(history.recent("icp")[0]), history.values["map"]
    if pressure is None:
        return Finding({"icp": icp, "cpp": Reason("no MAP", "needs_index")})
    return Finding({"icp": icp, "cpp": pressure - head_offset(history) - icp})


def _end_tidal(history: History, _: str) -> Finding:
    rows, role = history.recent("co2", 2 * LONGEST_BREATH_S)
    return Finding({"etco2": rows[MEAN, -1]}, sources={"etco2": role})


def _newest(history: History, role: str) -> Outcome:
    """Return the last number that a device sent for just this role."""
    stage = history.stages.get(role)
    if stage is None or stage.first_seen == np.inf:
        return _no_signal(role)
    if (rows := history.recent_of(stage)) is None:
        return stage.lost() or stage.trouble()
    return _no_signal(role) if history.now - rows[END, -1] > _OLDEST_NUMERIC_S else rows[MEAN, -1]


def _no_signal(role: str) -> Reason:
    return Reason(f"no {ROLES[role].title} signal", "no_signal", role)


def _numeric(role: str, history: History, _: str) -> Finding:
    return Finding({role: _newest(history, role)})


def _oximetry(history: History, _: str) -> Finding:
    return Finding(by_oximeter(history, "rso2", lambda role: _newest(history, role)))


def _quality(history: History, _: str) -> Finding:
    values: dict[str, Outcome] = {}
    for role in _GRADED:
        stage = history.pressure_for_velocity() if role == "abp" else history.find(role)
        name = f"quality_{role}"
        values[name] = stage.quality(_QUALITY_SECONDS) if stage else _no_signal(role)
    return Finding(values)


def _method(
    name: str, needs: tuple[str, ...], compute: Callable[[History, str], Finding], *indices: Index
) -> Method:
    kept = 8 * 3600 if name in ("pressure", "icp") else 3600  # optimal pressure looks far back
    return Method(name, "Vital signs", indices, compute, needs, "8 s", "", "mean", kept_s=kept)


METHODS = (
    _method("hr", (), _heart_rate, Index("hr", "Heart rate", "/min")),
    _method(
        "pressure",
        ("abp",),
        lambda history, _: _levels(history, "abp", "map", "sbp", "dbp"),
        Index("sbp", "Systolic pressure", "mmHg"),
        Index("dbp", "Diastolic pressure", "mmHg"),
        Index("map", "Mean arterial pressure", "mmHg"),
    ),
    _method(
        "velocity",
        ("cbfv",),
        lambda history, role: _levels(history, role, "mcbfv", "scbfv", "dcbfv"),
        Index("mcbfv", "Mean flow velocity", "cm/s"),
        Index("scbfv", "Systolic flow velocity", "cm/s"),
        Index("dcbfv", "Diastolic flow velocity", "cm/s"),
    ),
    _method(
        "icp",
        ("icp",),
        _intracranial,
        Index("icp", "Intracranial pressure", "mmHg"),
        Index("cpp", "Cerebral perfusion pressure", "mmHg"),
    ),
    _method("etco2", ("co2",), _end_tidal, Index("etco2", "End-tidal CO2", "mmHg")),
    _method("rso2", ("rso2",), _oximetry, *oximeter_indices("rso2", "rSO2", "%")),
    *(
        _method(
            role,
            (role,),
            partial(_numeric, role),
            Index(role, ROLES[role].title, ROLES[role].unit),
        )
        for role in _NUMERICS
    ),
    Method(
        "quality",
        "Signal quality",
        tuple(
            Index(f"quality_{role}", f"Good {ROLES[role].title} signal", "%") for role in _GRADED
        ),
        _quality,
        needs=(),
        window=f"{_QUALITY_SECONDS} s",
        source="",
        summary="mean",
    ),
)
