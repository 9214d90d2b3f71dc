"""The main methods on plain arrays. A value that cannot be given is None, and has a reason."""

import math
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import ValidationError

from drivers.arrays import Floats, Integers
from drivers.errors import InputError
from monitor.indices import published_ari
from monitor.indices.ari import estimate
from monitor.indices.models import granger_tests
from monitor.indices.models.ari_regression import RATE
from monitor.indices.tfa import BANDS, band_values, transfer
from monitor.kernels.poincare import describe
from monitor.model.reasons import Unavailable, at_the_end
from monitor.model.settings import Tfa
from monitor.offline.arrays import Prepared, prepared

_ARI_METHODS = {
    "duarte": ("duarte", "nmspe"),
    **{name: (name, "rho") for name in published_ari.TITLES},
    **{f"{name}_{by}": (name, by) for name in published_ari.TITLES for by in ("nmspe", "rho")},
}
_ARI_NAMES = ("ari", "ari_low", "ari_high", "p_impaired")
_LARGEST_VALUE = 1e100  # its square is still a float
_LARGEST_LAG = 100


@dataclass(frozen=True, eq=False)
class TfaResult:
    """Gain in cm/s/mmHg, normalised gain in %/mmHg, phase in degrees, and squared coherence.

    The spectra run from 0 Hz to half the rate. `reasons` says why each None is None.
    """

    gain_vlf: float | None
    gain_lf: float | None
    gain_hf: float | None
    gain_norm_vlf: float | None
    gain_norm_lf: float | None
    gain_norm_hf: float | None
    phase_vlf: float | None
    phase_lf: float | None
    phase_hf: float | None
    coherence_vlf: float | None
    coherence_lf: float | None
    coherence_hf: float | None
    coherence_limit: float | None
    reasons: dict[str, str]
    frequency: Floats = field(repr=False)
    gain: Floats = field(repr=False)
    phase: Floats = field(repr=False)
    coherence: Floats = field(repr=False)


@dataclass(frozen=True)
class AriResult:
    """ARI, its 90% interval, and the probability that it is 4 or less.

    A published method gives only `value`, and as `fit` its NMSPE or ρ. If the delay between two
    waveforms is in doubt, there is at most a `value`, and `reason` says so.
    """

    value: float | None = None
    low: float | None = None
    high: float | None = None
    p_impaired: float | None = None
    fit: float | None = None
    reason: str | None = None


@dataclass(frozen=True)
class PoincareResult:
    sd1: float | None = None
    sd2: float | None = None
    sd_ratio: float | None = None
    sd_area: float | None = None
    r: float | None = None
    ccm: float | None = None
    reason: str | None = None


@dataclass(frozen=True, eq=False)
class GrangerResult:
    """Indexed [cause, effect]. The diagonal, and each pair in `reasons`, has NaN and order 0."""

    strength: Floats
    p_value: Floats
    order: Integers
    reasons: dict[tuple[int, int], str]


def tfa(
    abp: ArrayLike, cbfv: ArrayLike, fs: float, *, preset: str = "carnet", **options: object
) -> TfaResult:
    """Transfer function analysis (Claassen and others, 2016) of waveforms or of beat means.

    Pressure is in mmHg, velocity in cm/s and `fs` in Hz. NaN is a gap. Waveforms are screened,
    aligned and averaged over each beat, as `analyze` does; beat means must be aligned already.
    `preset` may be "duarte", and `options` are the other keys of the `[tfa]` settings, such as
    `detrend=True`.
    """
    settings = _tfa_settings({"preset": preset, **options})
    names = [
        f"{name}_{band}" for name in ("gain", "gain_norm", "phase", "coherence") for band in BANDS
    ]
    try:
        signals = _prepared(abp, cbfv, fs)
        signals.require_delay()
        series = signals.history.even(signals.pair, math.inf, settings.rate_hz)
        found = transfer(series.rows, series.rate, settings)
    except Unavailable as reason:
        names.append("coherence_limit")
        empty: dict[str, Any] = dict.fromkeys(names)
        empty |= dict.fromkeys(("frequency", "gain", "phase", "coherence"), np.empty(0))
        return TfaResult(**empty, reasons=dict.fromkeys(names, _worded(reason)))
    bands = band_values(found, series.rows[1, series.present].mean(), settings)
    outcomes = {name: bands[f"tfa_{name}"] for name in names}
    return TfaResult(
        **{name: None if isinstance(x, str) else float(x) for name, x in outcomes.items()},
        coherence_limit=found.coherence_limit,
        reasons={name: x for name, x in outcomes.items() if isinstance(x, str)},
        frequency=found.frequencies,
        gain=np.abs(found.response),
        phase=np.angle(found.response, deg=True),
        coherence=found.coherence,
    )


def ari(abp: ArrayLike, cbfv: ArrayLike, fs: float, *, method: str | None = None) -> AriResult:
    """The autoregulation index of at least 120 s of waveforms or of beat means.

    Pressure is in mmHg, velocity in cm/s and `fs` in Hz. NaN is a gap. Waveforms are screened,
    aligned and averaged over each beat, as `analyze` does; beat means must be aligned already.
    `method` picks a published whole-number ARI: "duarte", or "tdm", "nonpm_sr", "pm_ir" or
    "pm_sr", followed by "_nmspe" or by "_rho", which is the default.
    """
    if method not in (None, *_ARI_METHODS):
        raise InputError(f"there is no method {method!r}; choose from {', '.join(_ARI_METHODS)}")
    try:
        with np.errstate(all="ignore"):
            history, pair, whole = signals = _prepared(abp, cbfv, fs)
            if method is None and whole:
                value, low, high, chance = (whole.values[name] for name in _ARI_NAMES)
                why = whole.reasons.get("ari") or whole.reasons.get("ari_low")
                return AriResult(value, low, high, chance, reason=why and _worded(why))
            if method is None:
                found = estimate(*history.even(pair, math.inf, RATE).rows)
                return AriResult(found.value, found.low, found.high, found.p_impaired)
            signals.require_delay()
            name, metric = _ARI_METHODS[method]
            grade, fit = published_ari.match_of(name, history, pair).best(metric)
            return AriResult(reason=grade) if isinstance(grade, str) else AriResult(grade, fit=fit)
    except Unavailable as reason:
        return AriResult(reason=_worded(reason))


def poincare(x: ArrayLike, lag: int = 20) -> PoincareResult:
    """Descriptors of the plot of `x` against itself `lag` samples later. NaN is a gap."""
    values, lag = _array("x", x, 1), _count("lag", lag, math.inf)
    points = np.count_nonzero(~np.isnan(values[:-lag] + values[lag:]))
    if points < 3:
        return PoincareResult(reason=f"too few points at a lag of {lag}: {points} of 3")
    found = [value if math.isfinite(value) else None for value in describe(values, lag)]
    reason = "the plot has no area, or no three points in a row" if None in found else None
    return PoincareResult(*found, reason=reason)  # type: ignore[misc, arg-type]


def granger(series: ArrayLike, max_lag: int = 10) -> GrangerResult:
    """Granger causality between all columns of `series`, samples by variables. NaN is a gap.

    The order of each pair has the least BIC, the strength is ln(restricted / full variance), and
    the p-value is that of the plain F test, with no correction for the number of pairs.
    """
    rows = np.ascontiguousarray(_array("series", series, 2).T)
    max_lag = _count("max_lag", max_lag, _LARGEST_LAG)
    if len(rows) < 2 or len(rows) > max(rows.shape[1], _LARGEST_LAG):
        raise InputError(
            f"series has {rows.shape[1]} samples of {len(rows)} variables; "
            "give a column for each of at least two variables"
        )
    wanted = ~np.eye(len(rows), dtype=bool)
    found = granger_tests.plain(rows, wanted, max_lag)
    reasons = {}
    for cause, effect in np.argwhere(wanted & (found.order == 0)).tolist():
        shared = np.count_nonzero(~np.isnan(rows[cause] + rows[effect]))
        reasons[cause, effect] = (
            f"too few samples for a lag of {max_lag}"
            if shared < 3 * max_lag + 3
            else "a series is constant, follows exactly from the other, or has too many gaps"
        )
    return GrangerResult(found.strength, found.p_value, found.order, reasons)


def _array(name: str, given: ArrayLike, dimensions: int) -> Floats:
    try:
        if np.iscomplexobj(given):
            raise TypeError
        values = np.ma.filled(np.ma.asarray(given, dtype=np.float64), np.nan)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of real numbers, with NaN for gaps") from None
    if values.ndim != dimensions:
        wanted = "one series" if dimensions == 1 else "a table of samples by variables"
        raise InputError(f"{name} has the shape {values.shape}; give {wanted}")
    return np.where(np.abs(values) < _LARGEST_VALUE, values, np.nan)


def _count(name: str, given: object, most: float) -> int:
    if not isinstance(given, Integral) or not 1 <= int(given) <= most:
        limit = "1 or more" if most == math.inf else f"from 1 to {most}"
        raise InputError(f"{name} is {given!r}; give a whole number of samples, {limit}")
    return int(given)


def _prepared(abp: ArrayLike, cbfv: ArrayLike, fs: object) -> Prepared:
    pressure, velocity = _array("abp", abp, 1), _array("cbfv", cbfv, 1)
    if len(pressure) != len(velocity):
        raise InputError(f"abp has {len(pressure)} samples and cbfv {len(velocity)}; give as many")
    if not isinstance(fs, Real) or not 1 <= (rate := float(fs)) < math.inf:
        raise InputError(f"fs is {fs!r}; give the sampling rate in Hz, at least 1")
    return prepared(pressure, velocity, rate)


def _tfa_settings(options: dict[str, object]) -> Tfa:
    try:
        return Tfa.model_validate(options)
    except ValidationError as error:
        first = error.errors()[0]
        cure = first["msg"].lower()
        if first["type"] == "extra_forbidden":
            cure = f"the options are {', '.join(Tfa.model_fields)}"
        raise InputError(f"{first['loc'][0]}={first['input']!r} is refused: {cure}") from None


def _worded(reason: Unavailable | str) -> str:
    return str(at_the_end(reason.reason if isinstance(reason, Unavailable) else reason))
