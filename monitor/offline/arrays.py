"""Pressure and velocity from plain arrays: tell waveforms from beat means, and prepare them."""

import math
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d
from threadpoolctl import threadpool_limits

from drivers.arrays import Floats, Samples
from monitor.engine.engine import Engine, Tick
from monitor.kernels.resampling import interval_means
from monitor.model.reasons import Unavailable
from monitor.model.settings import Settings
from monitor.series.history import History
from monitor.series.resampling import BEAT_RATE, Intervals
from monitor.series.signals import Signals
from monitor.waveforms.means import END, START
from monitor.waveforms.stage import SLOW_UP_TO_HZ

_SETTINGS = Settings.model_validate({"windows": {"summary_minimum_s": 120}})
_ROLES = ("abp", "cbfv")
_RIPPLE_RATE_HZ = 20  # faster signals are averaged down to about this
_RIPPLE_WINDOW_S = 10
_LEAST_LEVELS = (60.0, 30.0)  # mmHg and cm/s; they stand in for a mean that was subtracted
# Ripple is the RMS of what is quicker than a second, over the level. Of pressure and of velocity:
_SURE_RIPPLES = (0.06, 0.11)  # real waveforms have more, and real beat means less
_FAINT_RIPPLE = 0.02  # below this there is no pulse that the engine would cut
_STEPWISE_SHARE = 0.6  # of samples that repeat the one before, in means that stand for a beat
_FAINT_PULSES_SHARE = 0.25  # of the time; noise passes for a good pulse less often
_ONE_PULSE = (
    "only one of pressure and velocity has a pulse, so the delay between them cannot be told: "
    "give both as waveforms, or both as aligned beat means"
)


class Prepared(NamedTuple):
    """Holds beat means that are ready. `whole` is the engine's result, for waveforms only."""

    history: History  # gives arrays the engine's own rules for gaps, length and constants
    pair: Intervals
    whole: Tick | None

    def require_delay(self) -> None:
        """Raise the engine's reason if several delays fit the pulses."""
        if self.whole and self.history.alignments["cbfv"].state == "ambiguous":
            raise Unavailable(self.whole.reasons["delay"])


def prepared(pressure: Floats, velocity: Floats, rate: float) -> Prepared:
    """Screen and align waveforms as `analyze` does. Beat means are taken as they are."""
    rows = np.array((pressure, velocity))
    ripples = [ripple(row, rate, least) for row, least in zip(rows, _LEAST_LEVELS, strict=True)]
    sure = any(found > limit for found, limit in zip(ripples, _SURE_RIPPLES, strict=True))
    if sure and rate <= SLOW_UP_TO_HZ:
        raise Unavailable(
            f"the signals have a pulse, and {rate:g} Hz is too slow to align them or take beat "
            "means: give waveforms at 20 Hz or more, or beat means"
        )
    if rate > SLOW_UP_TO_HZ and max(ripples) > _FAINT_RIPPLE:
        engine = _filled_engine(rows, rate)
        if sure or _has_pulses(engine.history):
            return _from_waveforms(engine, both_pulse=min(ripples) > _FAINT_RIPPLE)
    history = History(Signals(_SETTINGS, math.inf, whole=True))
    return Prepared(history, _from_means(rows, rate), None)


def ripple(values: Floats, rate: float, least_level: float) -> float:
    """Return the size of the pulse: 0.1 to 0.3 in a waveform, and near 0 in beat means."""
    block = max(int(rate / _RIPPLE_RATE_HZ), 1)
    values, rate = values[np.isfinite(values)], rate / block
    window = round(_RIPPLE_WINDOW_S * rate)
    count = len(values) // (block * window)
    if not count:
        return 0.0
    values = values[: count * window * block].reshape(-1, block).mean(axis=1)
    quick = values - uniform_filter1d(values, max(round(rate) | 1, 3))
    windows = values.reshape(count, window)
    sizes = quick.reshape(count, window).std(axis=1) / windows.mean(axis=1).clip(least_level)
    sizes[np.mean(np.diff(windows) == 0, axis=1) > _STEPWISE_SHARE] = 0
    return float(np.quantile(sizes, 0.75))  # a probe may be off for much of the time


def _filled_engine(rows: Floats, rate: float) -> Engine:
    engine = Engine(_SETTINGS, keep_all=True)
    times = np.arange(rows.shape[1]) / rate
    for role, values in zip(_ROLES, rows, strict=True):
        engine.add_channel(role, rate)
        engine.feed(role, Samples(times, values))
    engine.skip_to(math.inf)  # only the fit to the whole is wanted
    list(engine.advance(len(times) / rate))
    return engine


def _has_pulses(history: History) -> bool:
    tables = (history.pulses(role, -math.inf) for role in _ROLES)
    seconds = max((pulses[END] - pulses[START]).sum() for pulses in tables)
    return bool(seconds > _FAINT_PULSES_SHARE * history.now)


def _from_waveforms(engine: Engine, *, both_pulse: bool) -> Prepared:
    with threadpool_limits(1):
        whole = engine.finish()
    history = engine.history
    if both_pulse or history.alignments["cbfv"].state == "found":
        pair = history.pair("cbfv")
        if history.alignments["cbfv"].state != "pulseless":
            return Prepared(history, pair, whole)
    for role in _ROLES:
        history.alone(role)  # a dead channel has a better reason of its own
    raise Unavailable(_ONE_PULSE)


def _from_means(rows: Floats, rate: float) -> Intervals:
    edges = (np.arange(rows.shape[1] + 1) - 0.5) / rate
    if rate > 4 * BEAT_RATE:  # block means keep whatever pulse is left from folding into the bands
        fine, rate = edges, 2 * BEAT_RATE
        edges = fine[0] + np.arange(int((fine[-1] - fine[0]) * rate + 1e-6) + 1) / rate
        rows = np.array(
            [interval_means(fine[:-1], fine[1:], x, edges[:-1], edges[1:]) for x in rows]
        )
    good = ~np.isnan(rows.sum(axis=0))
    if np.count_nonzero(good) < 2 * rate + 2:
        raise Unavailable("too few samples with both pressure and velocity")
    return Intervals(
        edges[:-1][good], edges[1:][good], rows[:, good], rate, _SETTINGS.gaps.bridge_s
    )
