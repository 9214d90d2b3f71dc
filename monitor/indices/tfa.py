"""Transfer function analysis by the steps of CARNet's reference code (Claassen and others, 2016).

Departures: segments come from the unbroken stretches of a window with gaps, and beyond fifteen
segments, where the reference has no coherence limit, its table is continued by a formula.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.fft import rfft
from scipy.signal import get_window

from drivers.arrays import Floats, runs
from monitor.history import History
from monitor.indices.method import Finding, Index, Method, Outcome
from monitor.kernels.spectra import averaged_spectra, band_means
from monitor.series import Unavailable, detrended
from monitor.settings import Tfa

BANDS = ("vlf", "lf", "hf")
_LIMITS = (0.51, 0.40, 0.34, 0.29, 0.25, 0.22, 0.20, 0.18, 0.17, 0.15, 0.14, 0.13, 0.12)
_FEWEST_SEGMENTS = 3


@dataclass(frozen=True)
class Transfer:
    frequencies: Floats
    response: NDArray[np.complex128]  # velocity over pressure
    coherence: Floats
    coherence_limit: float
    segments: int


def coherence_limit(segments: int) -> float:
    """The squared coherence that unrelated signals exceed one time in twenty."""
    if segments <= 15:
        return _LIMITS[segments - _FEWEST_SEGMENTS]
    # The exact law for independent averages; 1.63 of them a segment meets the table's end.
    return 1 - 0.05 ** (1 / (1.63 * segments - 1))


@lru_cache(maxsize=8)
def _hann(length: int) -> Floats:
    return get_window("hann", length)


def _segment_starts(present: NDArray[np.bool_], length: int, overlap: float | None) -> list[int]:
    starts: list[int] = []
    for first, end in runs(present):
        spare = end - first - length
        if spare >= 0:
            step = round(length * (1 - overlap)) if overlap is not None else 0.4001 * length
            further = int(spare / step)
            step = spare // further if overlap is None and further else int(step)
            starts += [first + step * i for i in range(further + 1)]
    return starts


def transfer(rows: Floats, rate: float, settings: Tfa) -> Transfer:
    """From rows of pressure and velocity that share their gaps."""
    present, length = rows[0] == rows[0], round(settings.segment_s * rate)
    starts = _segment_starts(present, length, settings.overlap)
    if len(starts) < _FEWEST_SEGMENTS:
        raise Unavailable(
            f"collecting: {len(starts)} of 3 unbroken segments of {settings.segment_s:.0f} s"
        )
    centred = detrended(rows) if settings.detrend else rows - rows[:, present].mean(axis=1)[:, None]
    segments = centred[:, np.add.outer(starts, np.arange(length))] * _hann(length)
    response, coherence = averaged_spectra(rfft(segments), settings.smoothing)
    limit = settings.coherence_limit
    limit = coherence_limit(len(starts)) if limit is None else limit
    return Transfer(
        np.arange(len(response)) * rate / length, response, coherence, limit, len(starts)
    )


def band_values(found: Transfer, mean_velocity: float, settings: Tfa) -> dict[str, Outcome]:
    limit = found.coherence_limit if settings.coherence_threshold else 0.0
    wrapped_below = 0.1 if settings.remove_negative_phase else 0.0
    values: dict[str, Outcome] = {}
    for band in BANDS:
        gain, phase, coherence = band_means(
            found.frequencies, found.response, found.coherence, *getattr(settings, band),
            limit, wrapped_below,
        )  # fmt: skip
        reason = "coherence is too low in this band" if coherence >= 0 else "the band is empty"
        measures = {
            "gain": gain,
            "gain_norm": 100 * gain / mean_velocity if mean_velocity else np.nan,
        }
        for name, value in (measures | {"phase": phase, "coherence": coherence}).items():
            values[f"tfa_{name}_{band}"] = value if value == value else reason
        if gain == gain and phase != phase:
            values[f"tfa_phase_{band}"] = "phase is negative throughout this band"
    return values


def _compute(history: History, role: str) -> Finding:
    settings = history.settings.tfa
    series = history.even(history.pair(role), history.settings.windows.tfa_s, settings.rate_hz)
    found = transfer(series.rows, series.rate, settings)
    shown = slice(1, found.frequencies.searchsorted(settings.hf[1]) + 1)
    plot = {
        "frequency": found.frequencies[shown],
        "gain": np.abs(found.response[shown]),
        "phase": np.angle(found.response[shown], deg=True),
        "coherence": found.coherence[shown],
        "limit": found.coherence_limit,
        "bands": {band: getattr(settings, band) for band in BANDS},
    }
    return Finding(band_values(found, series.rows[1, series.present].mean(), settings), plot)


METHODS = (
    Method(
        "tfa",
        "Transfer function",
        tuple(
            Index(f"tfa_{name}_{band}", f"{label}, {band.upper()}", unit)
            for name, label, unit in (
                ("gain", "Gain", "cm/s/mmHg"),
                ("gain_norm", "Normalised gain", "%/mmHg"),
                ("phase", "Phase", "°"),
                ("coherence", "Squared coherence", ""),
            )
            for band in BANDS
        ),
        _compute,
        needs=("abp", "cbfv"),
        window="300 s",
        source="Claassen 2016; Duarte",
    ),
)
