"""Heart rate, pressures, mean velocity, the numerics of other devices, and signal quality."""

from collections.abc import Callable

from drivers.arrays import Floats
from drivers.roles import ROLES, SIDES
from monitor.indices.method import Finding, Index, Method, Outcome
from monitor.kernels import filters
from monitor.model.reasons import Unavailable
from monitor.series.history import History
from monitor.waveforms.capnogram import LONGEST_BREATH_S
from monitor.waveforms.means import END, HIGH, LOW, MEAN, START

_MMHG_PER_CM_OF_BLOOD = 0.77
_QUALITY_SECONDS = 30
_OLDEST_NUMERIC_S = 300  # a pump may speak only of changes, but a dead one is silent too
_NUMERICS = ("rso2", "qcon", "bis", "ce_propofol", "ce_remifentanil")
_GRADED = ("ecg", "abp", *SIDES, "reg", "eeg", "icp")


def head_offset(history: History) -> float:
    """The mmHg by which pressure at the head is lower than at the transducer."""
    return _MMHG_PER_CM_OF_BLOOD * history.settings.transducer_below_head_cm


def _mean(rows: Floats) -> float:
    lengths = rows[END] - rows[START]
    return float(rows[MEAN] @ lengths / lengths.sum())


def _levels(rows: Floats, mean: str, high: str, low: str) -> Finding:
    values: dict[str, Outcome] = {mean: _mean(rows)}
    for name, column in ((high, HIGH), (low, LOW)):
        level = filters.mean(rows[column])
        values[name] = level if level == level else "the signal has no pulse"
    return Finding(values)


def _heart_rate(history: History, _: str) -> Finding:
    times, intervals = history.heartbeats(history.now - history.settings.windows.waveform_s - 1)
    intervals = intervals[intervals == intervals]
    if len(intervals) >= 2 and history.now - times[-1] < 5:
        return Finding({"hr": 60 / filters.mean(intervals)})
    if history.find("hr"):
        return Finding({"hr": history.recent("hr")[MEAN, -1]})
    if ecg := history.find("ecg"):
        raise Unavailable(ecg.lost() or ecg.trouble())
    raise Unavailable("no ECG, and no pulse to count")


def _intracranial(history: History, _: str) -> Finding:
    icp, pressure = _mean(history.recent("icp")), history.values["map"]
    if pressure is None:
        return Finding({"icp": icp, "cpp": "no MAP"})
    return Finding({"icp": icp, "cpp": pressure - head_offset(history) - icp})


def _numeric(role: str) -> Callable[[History, str], Finding]:
    def compute(history: History, _: str) -> Finding:
        rows = history.recent(role)
        if history.now - rows[END, -1] > _OLDEST_NUMERIC_S:
            raise Unavailable(f"no {ROLES[role].title} signal")
        return Finding({role: rows[MEAN, -1]})

    return compute


def _quality(history: History, _: str) -> Finding:
    values: dict[str, Outcome] = {}
    for role in _GRADED:
        stage = history.find(role)
        name = f"quality_{role}"
        values[name] = (
            stage.quality(_QUALITY_SECONDS) if stage else f"no {ROLES[role].title} signal"
        )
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
        lambda history, _: _levels(history.recent("abp"), "map", "sbp", "dbp"),
        Index("sbp", "Systolic pressure", "mmHg"),
        Index("dbp", "Diastolic pressure", "mmHg"),
        Index("map", "Mean arterial pressure", "mmHg"),
    ),
    _method(
        "velocity",
        ("cbfv",),
        lambda history, role: _levels(history.recent(role), "mcbfv", "scbfv", "dcbfv"),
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
    _method(
        "etco2",
        ("co2",),
        lambda history, _: Finding(
            {"etco2": history.recent("co2", 2 * LONGEST_BREATH_S)[MEAN, -1]}
        ),
        Index("etco2", "End-tidal CO2", "mmHg"),
    ),
    *(
        _method(role, (role,), _numeric(role), Index(role, ROLES[role].title, ROLES[role].unit))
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
