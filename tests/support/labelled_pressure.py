"""Screening of real arterial pressure, scored against labels."""

import csv
from pathlib import Path

import numpy as np

from drivers.readers import read_recording
from drivers.source import Source
from monitor.waveforms.artefacts import Artefacts
from tests.support.waveform_trials import filled

_CLOCK_START_S = 900.0005
_RECALIBRATIONS = 10  # the authors list them first; one lies before the recording starts


def _pressure_artefacts(path: Path, *, alone: bool = False) -> Artefacts:
    recording = read_recording(path)
    if alone:
        recording.traces = [trace for trace in recording.traces if trace.label == "ABP"]
    return filled(Source(recording)).history.stages["abp"].artefacts


def icu_shares(data: Path, *, with_ecg: bool = True) -> tuple[float, float]:
    """The share of the artefact time that is caught, and of the clean time that is lost."""
    labels = list(csv.DictReader((data / "icu" / "abp_labels.csv").read_text().splitlines()))
    seconds = {"artefact": np.zeros(2), "clean": np.zeros(2)}
    for name in {label["record"] for label in labels}:
        found = _pressure_artefacts(data / "icu" / f"{name}.hea", alone=not with_ecg)
        for label in labels:
            if label["record"] == name:
                start, end = float(label["start_s"]), float(label["end_s"])
                seconds[label["label"]] += found.seconds_within(start, end), end - start
    caught, lost = (float(marked / total) for marked, total in seconds.values())
    return caught, lost


def recalibrations(data: Path) -> tuple[list[float], float]:
    """The share of each cuff recalibration that is caught, and the seconds marked outside them."""
    folder = data / "autoregulation"
    spans = np.loadtxt(folder / "deleter.csv", delimiter=",", skiprows=1)[1:_RECALIBRATIONS]
    spans -= _CLOCK_START_S
    found = _pressure_artefacts(folder / "data1000.csv")
    caught = np.array([found.seconds_within(*span) for span in spans])
    return (caught / np.diff(spans)[:, 0]).tolist(), found.seconds_within(0, np.inf) - caught.sum()
