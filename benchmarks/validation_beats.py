"""R waves through the streaming stage, against beat labels and beside two offline detectors.

Name the headers of other WFDB records, with two leads and `.atr` labels, to score those instead.

python -m benchmarks.validation_beats [HEADER ...]
"""

import math
import sys
from collections.abc import Callable, Iterator
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.waveform_trials import DATA
from drivers.arrays import Floats, Samples
from drivers.readers.libraries import library, quietly
from monitor.settings import Settings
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
    return (_labelled(header, lead) for header in sorted((data / "ecg").glob("*.hea")))


def _labelled(header: Path, lead: int) -> Labelled:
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


def xqrs(ecg: Floats, rate: float) -> Floats:
    from wfdb.processing import xqrs_detect

    return xqrs_detect(ecg, rate, verbose=False) / rate


def sleepecg(ecg: Floats, rate: float) -> Floats:
    from sleepecg import detect_heartbeats

    return detect_heartbeats(ecg, rate) / rate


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


def _agreed_icu_beats(data: Path) -> Iterator[Floats]:
    """These have no labels: the reference is each run of 12 beats on which the peers agree."""
    for header in sorted((data / "icu").glob("*.hea")):
        record = wfdb.rdrecord(str(header.with_suffix("")), smooth_frames=False)
        for lead, unit in enumerate(record.units):
            if unit != "mV" or record.sig_name[lead] == "RESP":
                continue
            ecg, rate = record.e_p_signal[lead], record.fs * record.samps_per_frame[lead]
            ours = streamed(ecg, rate)
            first, second = (peer(np.nan_to_num(ecg), rate) for peer in (xqrs, sleepecg))
            edges = first[::12] - 0.2
            for start, end in pairwise(edges):
                a, b, found = (x[(x >= start) & (x < end)] for x in (first, second, ours))
                if not tally(a, b)[1:].any():
                    yield tally(found, a)


def main(headers: list[Path]) -> None:
    for lead in (0, 1):
        records = [_labelled(x, lead) for x in headers] or list(labelled_records(DATA, lead))
        for detector in (streamed, xqrs, sleepecg):
            counts = np.sum([scored(detector, record) for record in records], axis=0)
            print(f"lead {lead}, {detector.__name__}: F1 {f1(counts):.2f}, {counts}")
    if not headers:
        counts = np.sum(list(_agreed_icu_beats(DATA)), axis=0)
        print(f"ICU leads, where the peers agree: F1 {f1(counts):.2f}, {counts}")


if __name__ == "__main__":
    main([Path(name) for name in sys.argv[1:]])
