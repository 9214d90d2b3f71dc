import csv

import numpy as np
import pytest

from drivers.readers import read_recording
from drivers.source import Source
from monitor.model.settings import Settings
from monitor.offline.analysis import Artefact, analyse
from tests.support.signals import from_arrays, simulated
from tests.support.waveform_trials import filled, last_tick


@pytest.mark.parametrize(
    ("name", "case"),
    [
        ("data1000", "default"),
        ("data1000", "deleter"),
        ("data1000", "10s_x30"),
        ("tfa_sample_data", "L_default"),
        ("tfa_sample_data", "L_10s_x30"),
        ("tfa_sample_data_1", "L_default"),
        ("tfa_sample_data_1", "L_10s_x30"),
    ],
)
def test_mxa_sxa_and_dxa_match_clintools(data, name, case):
    folder = data / "autoregulation"
    rows = csv.DictReader((folder / "expected_mx.csv").read_text().splitlines())
    expected = next(row for row in rows if row["case"] == f"{name}_{case}")
    blocks = {"block_s": 10, "blocks": 30} if "10s" in case else {}
    settings = Settings(screening=False, correlation={"preset": "clintools"} | blocks)
    source = Source(read_recording(folder / f"{name}.csv"))
    if case == "deleter":
        spans = np.loadtxt(folder / "deleter.csv", delimiter=",", skiprows=1) - 900.0005
        excluded = [Artefact(role, *span, "") for role in ("abp", "cbfv") for span in spans]
        found = analyse(source, settings, excluded=excluded).summary
    else:
        found = filled(source, settings).finish().values
    for index in ("Mxa", "Sxa", "Dxa"):
        side = "_left" if case.startswith("L") else ""
        assert found[index.lower() + side] == pytest.approx(float(expected[index]), abs=1e-9)


@pytest.mark.parametrize(("role", "name"), [("icp", "prx"), ("rso2", "cox"), ("cbfv", "mxa")])
def test_the_live_index_is_pearsons_r_of_the_last_thirty_means(role, name):
    random = np.random.default_rng(0)
    pressure = random.normal(80, 5, 400)
    other = 0.2 * pressure + random.normal(30, 1, 400)
    expected = np.corrcoef([row[100:].reshape(30, 10).mean(axis=1) for row in (pressure, other)])
    tick = last_tick(from_arrays(1, abp=pressure, **{role: other}))
    assert tick.values[name] == pytest.approx(expected[0, 1])


def test_a_constant_signal_has_no_correlation():
    pressure = np.random.default_rng(0).normal(80, 5, 400)
    tick = last_tick(from_arrays(1, abp=pressure, rso2=np.full(400, 65)))
    assert "constant" in tick.reasons["cox"]


def test_a_bed_without_doppler_gets_prx_cox_and_cpp_at_the_head():
    source = simulated(320, roles=("abp", "icp", "rso2"), plateau=(130, 180))
    values = last_tick(source, Settings(transducer_below_head_cm=20)).values
    assert min(values["prx"], values["cox"]) > 0.3
    assert values["cpp"] == pytest.approx(values["map"] - values["icp"] - 15.4)
