"""R waves through the streaming stage, scored against beat labels."""

import math
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from drivers.arrays import Floats, Samples
from drivers.readers.libraries import library, quietly
from monitor.model.settings import Settings
from monitor.waveforms.ecg import EcgStage

wfdb = library("wfdb", "wfdb")
Detector = Callable[[Floats, float], Floats]
_BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ?")
_TOLERANCE_S = 0.15
_LEAD_IN_S = 60


class Labelled(NamedTuple):
    ecg: Floats
    rate: float
    beats: Floats
    unscored: list[tuple[float, float]]  # flutter, and a lead-in that has no labels


def labelled_records(data: Path, lead: int) -> Iterator[Labelled]:
    return (labelled(header, lead) for header in sorted((data / "ecg").glob("*.hea")))


def labelled(header: Path, lead: int) -> Labelled:
    name = str(header.with_suffix(""))
    with quietly("wfdb"):
        record, labels = wfdb.rdrecord(name, channels=[lead]), wfdb.rdann(name, "atr")
    times, symbols = labels.sample / record.fs, np.array(labels.symbol)
    unscored = list(zip(times[symbols == "["], times[symbols == "]"], strict=True))
    beats = times[np.isin(symbols, _BEAT_SYMBOLS)]
    if beats[0] > _LEAD_IN_S:
        unscored.append((0, beats[0] - _TOLERANCE_S))
    return Labelled(record.p_signal[:, 0].copy(), record.fs, beats, unscored)


def stage_by_second(ecg: Floats, rate: float) -> Iterator[EcgStage]:
    """The stage after each second, driven as the engine drives it."""
    stage = EcgStage("ecg", rate, Settings(), math.inf)
    samples = Samples(np.arange(len(ecg)) / rate, ecg)
    for now in range(1, math.ceil(len(ecg) / rate) + 1):
        stage.take(samples.between(now - 1, now), now)
        yield stage


def streamed(ecg: Floats, rate: float) -> Floats:
    *_, stage = stage_by_second(ecg, rate)
    stage.finish()
    return stage.beats.since()[0]


def tally(found: Floats, true: Floats) -> Floats:
    """Beats that are right, extra and missed. Each found beat answers for one true beat."""
    right = position = 0
    for time in true:
        position = max(position, int(found.searchsorted(time - _TOLERANCE_S)))
        if position < len(found) and found[position] <= time + _TOLERANCE_S:
            right, position = right + 1, position + 1
    return np.array([right, len(found) - right, len(true) - right])


def f1(counts: Floats) -> float:
    return float(200 * counts[0] / (counts[0] + counts.sum()))


def scored(detector: Detector, record: Labelled) -> Floats:
    found = detector(record.ecg, record.rate)
    for start, end in record.unscored:
        found = found[(found < start) | (found > end)]
    return tally(found, record.beats)
