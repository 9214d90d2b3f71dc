"""R waves through the streaming stage, against beat labels and beside two offline detectors.

Name the headers of other WFDB records, with two leads and `.atr` labels, to score those instead.

python -m benchmarks.validation.beats [HEADER ...]
"""

import sys
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np

from drivers.arrays import Floats
from tests.support.labelled_beats import (
    f1,
    labelled,
    labelled_records,
    scored,
    streamed,
    tally,
    wfdb,
)
from tests.support.waveform_trials import DATA


def xqrs(ecg: Floats, rate: float) -> Floats:
    from wfdb.processing import xqrs_detect

    return xqrs_detect(ecg, rate, verbose=False) / rate


def sleepecg(ecg: Floats, rate: float) -> Floats:
    from sleepecg import detect_heartbeats

    return detect_heartbeats(ecg, rate) / rate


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
        records = [labelled(x, lead) for x in headers] or list(labelled_records(DATA, lead))
        for detector in (streamed, xqrs, sleepecg):
            counts = np.sum([scored(detector, record) for record in records], axis=0)
            print(f"lead {lead}, {detector.__name__}: F1 {f1(counts):.2f}, {counts}")
    if not headers:
        counts = np.sum(list(_agreed_icu_beats(DATA)), axis=0)
        print(f"ICU leads, where the peers agree: F1 {f1(counts):.2f}, {counts}")


if __name__ == "__main__":
    main([Path(name) for name in sys.argv[1:]])
