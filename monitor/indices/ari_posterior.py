"""The posterior over fractional ARI, from evenly sampled beat means. See docs/verdict.md."""

from dataclasses import astuple, dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.signal import butter

from drivers.arrays import Flags, Floats, Integers, runs
from monitor.kernels import evidence, noise, tiecks
from monitor.kernels.filters import filtered, mean

RATE = 5.0
IMPAIRED_UP_TO = 4.0
GRADES = tiecks.grades(4)

_MODEL_RATE = RATE / 2
_EVERY = tiecks.EVERY  # the fit runs at 0.625 Hz, so it sees nothing above 0.31 Hz
_ROW_S = _EVERY / _MODEL_RATE
_MODELS = tiecks.discretised(_MODEL_RATE, 4)
_FEW_MODELS = _MODELS[:, ::12].copy()
_BAND = np.vstack(
    [
        butter(6, 0.28, fs=_MODEL_RATE, output="sos"),
        butter(1, 0.008, "high", fs=_MODEL_RATE, output="sos"),
    ]
)
# Slower waves of pressure and flow often have a common cause, such as CO2, and would pass for a
# passive brain. They are taken out after whitening, which would otherwise bring them back.
_SLOWEST = butter(2, 0.015, "high", fs=_MODEL_RATE, output="sos")
# CO2 acts too slowly to make waves that pass this filter.
_BEYOND_CO2 = butter(6, 0.05, "high", fs=_MODEL_RATE, output="sos")
_UNSEEN_CO2_ODDS = 0.15  # that it makes the slow waves, in a patient whose own are small
_SECOND_LOOK_ABOVE = 0.2  # `p_impaired`
_BELOW_BREATHING = butter(4, 0.13, fs=1 / _ROW_S, output="sos")
_SLOW_SHARE = 2 * 0.12 * _ROW_S  # of the rows, that are independent after that filter
_NOISE_ORDER = 14
_SETTLING = 6  # rows after a gap in which the filters still hold what was filled in
_NEARBY = round(20 * _MODEL_RATE)
# The gain's mean and variance, then the residual delay's, in samples; and how far each may drift.
_PRIOR = np.array([1.0, 0.5**2, 0.0, (0.15 * _MODEL_RATE) ** 2])
_DRIFT = np.array([0.12, 0.03 * _MODEL_RATE])
# No brain follows the model exactly. Counting this share of the explained power as noise keeps
# one strong line, such as a ventilator's, from deciding everything.
_MODEL_ERROR = 0.03
_GRADE_BLUR = 0.25
_MEAN_SECONDS_BETWEEN_CHANGES = 3000.0
_CHANGE_AGES_S = np.array([45, 70, 100, 135, 175, 220, 280, 360, 480, 660, 900, 1300, 1800, 2600])
# CO2 acts through three lags, whose mix can be any slow vascular response.
_CO2_LAGS = [np.array([[1 - k, 0, 0, 1, -k, 0]]) for k in np.exp(-_ROW_S / np.array((3, 10, 30)))]

_IMPAIRED = (GRADES <= 3) / np.sum(GRADES <= 3)
_HEALTHY = (np.abs(GRADES - 6) <= 0.5) / np.sum(np.abs(GRADES - 6) <= 0.5)
_BLUR = np.exp(-0.5 * ((GRADES[:, None] - GRADES) / _GRADE_BLUR) ** 2)
_BELOW_EDGES = np.vstack([np.zeros(len(GRADES)), (_BLUR / _BLUR.sum(axis=0)).cumsum(axis=0)])
_GRADE_EDGES = np.concatenate([[0], (GRADES[1:] + GRADES[:-1]) / 2, [9]])


@dataclass(frozen=True)
class Posterior:
    value: float
    low: float
    high: float
    p_impaired: float
    p_linked: float  # that velocity follows pressure at all
    seconds: float  # how far back the evidence for the present state reaches
    odds: float  # for impaired against plainly healthy, over the recent stretch where they peak


def posterior(
    pressure: Floats,
    velocity: Floats,
    co2: Floats | None = None,
    *,
    may_change: bool = False,
    unseen_co2: bool = False,
) -> Posterior:
    """ARI at the end of the series, which are at `RATE` with NaN for gaps. CO2 has none.

    With `may_change` the past counts only as far back as it agrees with the present. Without, the
    fit is made on each set of rows, so that a recording's exact length does not move its ARI.
    With `unseen_co2` the slow waves cannot show impairment unless the quick ones bear them out.
    """

    def until(end: int) -> Posterior:
        gas = None if co2 is None else co2[:end]
        return _fitted(pressure[:end], velocity[:end], gas, may_change, unseen_co2)

    if may_change:
        return until(len(pressure))
    fits = [astuple(until(len(pressure) - 2 * less)) for less in range(_EVERY)]
    return Posterior(*np.median(fits, axis=0).tolist())


def _fitted(
    pressure: Floats, velocity: Floats, co2: Floats | None, may_change: bool, unseen_co2: bool
) -> Posterior:
    pressure, velocity = _halved(pressure), _halved(velocity)
    present = np.isfinite(pressure + velocity)
    gaps = [] if present.all() else runs(~present)
    first = (len(pressure) - 2) % _EVERY  # so that the newest sample is always used
    # Logarithms make changes relative to the level of the moment, however that drifts.
    driving = _prepared(np.log(np.maximum(pressure - tiecks.CLOSING_PRESSURE, 5.0)), present, gaps)
    flow = _prepared(np.log(np.maximum(velocity, 1.0)), present, gaps)
    gas = None if co2 is None else _prepared(_halved(co2), present, [])
    rows = slice(first, -1, _EVERY)
    usable = present[rows].copy()
    for start, end in [(0, 0), *(runs(~usable) if gaps else ())]:
        usable[start : end + _SETTLING] = False

    # A loose fit that any grade is close to shows the noise before the grade is known.
    few, slopes = tiecks.drive(driving, _FEW_MODELS, first)
    lags = few.T[:0] if gas is None else _lagged(gas[rows])
    loose = np.concatenate((flow[None, rows], few.T, slopes.T[:1], lags))
    taps, weights = noise.model(loose, usable, _NOISE_ORDER, _MODEL_ERROR)
    edges, seconds, log_change = _cuts(len(weights), may_change)

    def weighed(high_pass: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """The velocity and what each grade expects of it; the chances by reach, and the reach."""

        def whitened(values: Floats) -> Floats:
            return filtered(high_pass, evidence.whiten(values, taps, _EVERY))

        # Filters commute, so whitening the pressure once whitens what every grade makes of it.
        seen = whitened(flow)[rows].copy()
        model, slope = tiecks.drive(whitened(driving), _MODELS, first)
        if gas is not None:
            lags = _lagged(whitened(gas)[rows])
            fitter = noise.fitter(lags, weights)
            for explained in (seen, model, slope):
                explained -= lags.T @ (fitter @ explained)
        sums, own = evidence.running_sums(seen, model, slope, weights, edges)
        return seen, model, *evidence.latest_grade(sums, own, log_change, _PRIOR, _DRIFT)

    seen, model, chances, reach = weighed(_SLOWEST)
    found = _described(chances, reach, seconds[1:])
    # Any two signals that breathe at one steady rate seem linked, even those of two patients.
    if found.p_linked > 0.5 and _ventilated(driving[rows]):
        recent = slice(-round(max(found.seconds, 300) / _ROW_S), None)
        expected = model[recent, round(found.value / GRADES[1])]
        if _slow_waves_disagree(seen[recent], expected, weights[recent]):
            return replace(found, p_linked=0.0)
    if unseen_co2 and found.p_impaired > _SECOND_LOOK_ABOVE:
        chances = _allowing_for_co2(chances, weighed(_BEYOND_CO2)[2])
        return replace(_described(chances, reach, seconds[1:]), p_linked=found.p_linked)
    return found


def _allowing_for_co2(every: Floats, quick: Floats) -> Floats:
    """Mixes the chances from every wave with those from the quick ones, reach by reach.

    CO2 would explain the slow waves just as well as impairment does, at any grade. So what they
    add to the chance of impairment is also the evidence for CO2.
    """
    low = np.count_nonzero(GRADES <= IMPAIRED_UP_TO)
    added = every[:, :low].sum(axis=1) / (quick[:, :low].sum(axis=1) + 1e-12)
    odds = _UNSEEN_CO2_ODDS * added[:, None]
    return (every + odds * quick) / (1 + odds)


def in_step(times: Floats) -> int:
    """How many samples to keep so that each second's fit falls on the rows of the one before.

    On other rows the same signal gives slightly other evidence, and the verdict would tremble.
    """
    return len(times) - round(float(times[-1]) * RATE) % (2 * _EVERY)


def _halved(values: Floats) -> Floats:
    odd = len(values) % 2
    return (values[odd::2] + values[odd + 1 :: 2]) / 2


@lru_cache(maxsize=4)
def _cuts(rows: int, may_change: bool) -> tuple[Integers, Floats, Floats]:
    """Where the past may be cut, in rows and seconds back, and the log odds of a change there."""
    ages = _CHANGE_AGES_S / _ROW_S if may_change else np.empty(0)
    edges = np.concatenate([[0], ages[ages < rows - 25], [rows]]).astype(np.int64)
    seconds = edges.astype(np.float64) * _ROW_S
    return edges, seconds, np.log(np.gradient(seconds) / _MEAN_SECONDS_BETWEEN_CHANGES)


def _prepared(values: Floats, present: Flags, gaps: list[tuple[int, int]]) -> Floats:
    """Band-passed. The start and each gap rest at the level nearby, not at the sample next to them.

    That sample's quick swing is common to pressure and velocity. Held for long, it would look
    like a slow wave that passes undamped, and pull ARI down. The two sides of a gap are brought
    to one level, since a line is often zeroed or a probe moved in it.
    """
    for start, end in gaps:
        before, after = _levels(values, present, start, end)
        values[start:end] = after
        values[:start] += after - before
    values[0] = mean(values[:_NEARBY])
    return filtered(_BAND, values)


def _levels(values: Floats, present: Flags, start: int, end: int) -> tuple[float, float]:
    sides = slice(max(start - _NEARBY, 0), start), slice(end, end + _NEARBY)
    means = [mean(values[side][present[side]]) for side in sides if present[side].any()]
    return means[0], means[-1]


def _lagged(co2: Floats) -> Floats:
    co2 = co2.copy()
    return np.array([filtered(lag, co2) for lag in _CO2_LAGS])


def _ventilated(pressure: Floats) -> bool:
    """Whether one narrow line holds most of the recent power above 0.14 Hz."""
    power = np.abs(np.fft.rfft(pressure[-128:], 128)[29:]) ** 2
    return bool((power[1:] + power[:-1]).max() > 0.6 * power.sum())


def _slow_waves_disagree(flow: Floats, expected: Floats, weights: Floats) -> bool:
    """Whether slow waves of pressure that were large enough to show in the velocity do not."""
    flow, expected = (
        filtered(_BELOW_BREATHING, np.append(0.0, row * weights)) for row in (flow, expected)
    )
    noise = flow @ flow / (_SLOW_SHARE * weights.sum()) + 1e-300
    seen, due = flow @ expected / noise, expected @ expected / noise
    # The log odds of a gain of 0.8 against none; and no sign of a gain in between.
    return bool(0.8 * seen - 0.32 * due < -1 and seen**2 < 9 * due)


def _described(by_reach: Floats, reach: Floats, seconds: Floats) -> Posterior:
    chances = reach @ by_reach
    odds = max((by_reach[:, :-1] @ _IMPAIRED / (by_reach[:, :-1] @ _HEALTHY + 1e-12)).tolist())
    cumulative = _BELOW_EDGES @ chances[:-1]
    linked = float(cumulative[-1])
    cumulative /= max(linked, 1e-300)
    low, value, high = np.interp((0.05, 0.5, 0.95), cumulative, _GRADE_EDGES).tolist()
    p_impaired = min(float(np.interp(IMPAIRED_UP_TO, _GRADE_EDGES, cumulative)), 1.0)
    return Posterior(value, low, high, p_impaired, linked, float(reach @ seconds), odds)
