from itertools import pairwise

import numpy as np
import pytest
from scipy.signal import csd, welch

from drivers.simulator.circulation import RATE, Circulation
from drivers.simulator.patient import Patient
from drivers.simulator.scenario import BAND_EDGES, CONDITIONS, Scenario
from drivers.source import Source
from drivers.writers.edf import write_edf
from tests.support.pulse_trains import simulated_pair


@pytest.mark.parametrize("name", CONDITIONS)
def test_pressure_has_the_conditions_mean_and_band_powers(name):
    pressure = Circulation(Scenario(name)).draw(30_000)["abp"]
    frequencies, density = welch(pressure, RATE, nperseg=16384)
    powers = [
        density[(frequencies >= low) & (frequencies < high)].sum() * frequencies[1]
        for low, high in pairwise(BAND_EDGES)
    ]
    assert pressure.mean() == pytest.approx(CONDITIONS[name].pressure, abs=0.2)
    assert powers == pytest.approx(CONDITIONS[name].pressure_power, rel=0.15)


def test_each_side_follows_the_closed_form_of_its_own_grade():
    slow = Circulation(Scenario(ari_left=2, ari_right=7)).draw(60_000)
    frequencies, power = welch(slow["abp"], RATE, nperseg=1024)
    s, band = 2j * np.pi * frequencies, slice(3, 26)
    for side, (period, damping, gain) in {
        "left": (2, 1.5, 0.4),
        "right": (1.2, 0.55, 0.96),
    }.items():
        found = csd(slow["abp"], slow[f"cbfv_{side}"], RATE, nperseg=1024)[1] / power * 87 / 72
        expected = 1 - gain / (period**2 * s**2 + 2 * damping * period * s + 1)
        np.testing.assert_allclose(found[band], expected[band], atol=0.12)


def test_a_seed_gives_one_patient_however_the_samples_are_asked_for():
    trace = Patient(Scenario(seed=3)).recording(200).traces[1]
    late, whole = trace.read(170, 175), trace.read(0, 200)
    np.testing.assert_array_equal(late.values, whole.between(170, 175).values)
    assert not np.allclose(simulated_pair(30, seed=3), simulated_pair(30, seed=4))


def test_faults_lie_where_the_patient_says():
    patient = Patient(Scenario(artefacts_per_hour=120, roles=("abp",)))
    times, pressure = patient.recording(600).traces[0].read(0, 600)
    spoilt = np.zeros(len(times), dtype=bool)
    for _, start, end in patient.faults:
        spoilt |= (times > start - 0.01) & (times < end + 0.01)
    assert len(patient.faults) == 20
    assert 60 < pressure[~spoilt].min() < pressure[~spoilt].max() < 160
    assert pressure[spoilt].min() < 5 < 250 < pressure[spoilt].max()


def test_writing_a_file_makes_each_block_once_for_each_pass(tmp_path, monkeypatch):
    patient, made = Patient(Scenario(roles=("abp", "cbfv_left"))), []
    make = patient._make
    monkeypatch.setattr(patient, "_make", lambda start: made.append(start) or make(start))
    write_edf(Source(patient.recording(300)), tmp_path / "patient.edf")
    assert made.count(0) == 3  # a survey of each channel, then the records
