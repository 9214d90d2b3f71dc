"""The pressure at which autoregulation works best, and its limits, from a correlation index.

Beyond the usual acceptance rules, a curve must explain its data better than chance would: a
parabola through five noisy bins passes those rules far too often.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import fdtrc

from drivers.arrays import Floats
from drivers.roles import SUFFIXES
from monitor.history import History
from monitor.indices.correlation import KEPT_S
from monitor.indices.method import Finding, Index, Method, Outcome
from monitor.series import Unavailable

_BIN_CENTRES = np.arange(42.5, 120, 5)
_POINT_S = 60
_FEWEST_POINTS = 45
_WINDOW_POINTS = range(120, 481, 10)
_CHANCE = 0.0005
_NO_CURVE = "no clear curve: pressure has not ranged widely enough, or the index does not follow it"


@dataclass(frozen=True)
class Curve:
    coefficients: Floats  # of the parabola through the Fisher-transformed index
    fit: float  # R²
    pressures: Floats
    means: Floats

    def inside(self, pressure: float) -> float:
        """NaN for a pressure that the patient has not been at."""
        return (
            pressure if self.pressures[0] - 2.5 <= pressure <= self.pressures[-1] + 2.5 else np.nan
        )

    def landmarks(self, limit: float) -> tuple[float, float, float]:
        """The optimum, and the lower and upper pressure at which the index crosses its limit."""
        a, b, c = self.coefficients
        middle, reach = -b / (2 * a), (b / (2 * a)) ** 2 - (c - np.arctanh(limit)) / a
        half = np.sqrt(reach) if reach > 0 else np.nan
        return self.inside(middle), self.inside(middle - half), self.inside(middle + half)


def curve(pressures: Floats, index: Floats, points_per_window: float) -> Curve | None:
    """From one point a minute. Points within one window of the index are not independent."""
    bins = np.floor((pressures - 40) / 5).astype(np.int64)
    inside = (bins >= 0) & (bins < len(_BIN_CENTRES))
    bins, values = bins[inside], np.arctanh(index[inside].clip(-0.99, 0.99))
    counts = np.bincount(bins, minlength=len(_BIN_CENTRES))
    kept = counts >= 0.03 * len(index)
    if np.count_nonzero(kept) < 4 or counts[kept].sum() < 0.5 * len(index):
        return None
    means = np.bincount(bins, values, len(_BIN_CENTRES))[kept] / counts[kept]
    powers = np.vander(_BIN_CENTRES, 3)
    coefficients = np.linalg.lstsq(powers[kept], means)[0]
    fitted = powers @ coefficients
    fit = 1 - np.var(means - fitted[kept]) / (np.var(means) + 1e-300)
    low, high = np.tanh(fitted[kept].min()), np.tanh(fitted[kept].max())
    if coefficients[0] <= 0 or fit < 0.2 or high - low < 0.2 or low > 0.6 or high < -0.3:
        return None
    values, residuals = values[kept[bins]], (values - fitted[bins])[kept[bins]]
    freedom = max(len(values) / points_per_window - 3, 1)
    ratio = np.var(values) / (np.mean(residuals**2) + 1e-300)
    if fdtrc(2, freedom, max(ratio - 1, 0) * freedom / 2) > _CHANCE:
        return None
    return Curve(coefficients, float(fit), _BIN_CENTRES[kept], means)


def _points(history: History, pressure: str, names: list[str]) -> tuple[Floats, Floats]:
    """Each minute: the index, and the mean pressure over the window that it was made from."""
    settings, since = history.settings.correlation, history.now - history.window(KEPT_S)
    times, levels = history.trend(pressure, since)
    ends = np.arange(np.ceil(max(since, 0) / _POINT_S) * _POINT_S, history.now, _POINT_S)
    first, last = times.searchsorted((ends - settings.block_s * settings.blocks, ends))
    running = np.append(0, np.cumsum(levels))
    means = (running[last] - running[first]) / np.maximum(last - first, 1)
    total, count = np.zeros(len(ends)), np.zeros(len(ends))
    for name in names:
        times, values = history.trend(name, since)
        if len(times):
            place = times.searchsorted(ends).clip(max=len(times) - 1)
            there = times[place] == ends
            total, count = total + there * values[place], count + there
    known = (count > 0) & (last > first)
    return means[known], total[known] / count[known]


def _landmarks(history: History, pressure: str, names: list[str]) -> tuple[list[Outcome], Curve]:
    settings = history.settings.correlation
    pressures, index = _points(history, pressure, names)
    if len(index) < _FEWEST_POINTS:
        raise Unavailable(f"collecting: {len(index)} of {_FEWEST_POINTS} min")
    spacing = max(settings.block_s * settings.blocks / _POINT_S, 1)
    sizes = [*(size for size in _WINDOW_POINTS if size < len(index)), len(index)]
    curves = [c for size in sizes if (c := curve(pressures[-size:], index[-size:], spacing))]
    if not curves:
        raise Unavailable(_NO_CURVE)
    limit = settings.prx_limit if names == ["prx"] else settings.limit
    weights = np.array([found.fit for found in curves])
    outcomes: list[Outcome] = []
    for column in np.array([found.landmarks(limit) for found in curves]).T:
        known = column == column
        outcomes.append(
            float(np.average(column[known], weights=weights[known]))
            if 2 * known.sum() >= len(curves)
            else "it lies outside the pressures seen so far"
        )
    return outcomes, curves[-1]


def _compute(history: History, _: str) -> Finding:
    choices = (["prx"], ["cox"], [f"mxa{suffix}" for suffix in SUFFIXES.values()])
    names = next((names for names in choices if any(n in history.trends for n in names)), None)
    if names is None:
        raise Unavailable("needs PRx, COx or Mxa")
    pressure = "cpp" if "cpp" in history.trends else "map"
    (best, lower, upper), shown = _landmarks(history, pressure, names)
    values = {"cpp_opt": "no ICP signal", f"{pressure}_opt": best, "lla": lower, "ula": upper}
    if pressure == "cpp":
        try:
            values["map_opt"] = _landmarks(history, "map", names)[0][0]
        except Unavailable as reason:
            values["map_opt"] = str(reason)
    values["time_below_lla"] = values["dose_below_lla"] = "no lower limit is known"
    if not isinstance(lower, str):
        below = lower - history.trend(pressure, history.now - history.window(KEPT_S))[1]
        values["time_below_lla"] = np.count_nonzero(below > 0) / 60
        values["dose_below_lla"] = below.clip(0).sum() / 60
    smooth = np.linspace(shown.pressures[0] - 2.5, shown.pressures[-1] + 2.5, 30)
    plot = {
        "pressure": pressure.upper(),
        "index": {"prx": "PRx", "cox": "COx"}.get(names[0], "Mxa"),
        "bins": {"x": shown.pressures, "y": np.tanh(shown.means)},
        "curve": {"x": smooth, "y": np.tanh(np.polyval(shown.coefficients, smooth))},
    }
    return Finding(values, plot)


METHODS = (
    Method(
        "optimal_pressure",
        "Optimal pressure",
        (
            Index("map_opt", "Optimal MAP", "mmHg"),
            Index("cpp_opt", "Optimal CPP", "mmHg"),
            Index("lla", "Lower limit of autoregulation (CPP with ICP, else MAP)", "mmHg"),
            Index("ula", "Upper limit of autoregulation (CPP with ICP, else MAP)", "mmHg"),
            Index("time_below_lla", "Time below the lower limit", "min"),
            Index("dose_below_lla", "Dose below the lower limit", "mmHg min"),
        ),
        _compute,
        needs=("abp",),
        window="45 min to 8 h",
        source="",
        costly=True,
    ),
)
