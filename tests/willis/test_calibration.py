"""`--calibrate`, and the setting behind it."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import willis
from drivers.errors import InputError
from drivers.readers import read_recording
from willis.commands import monitoring
from willis.commands.export import export

POINTS = "abp:0.5=0,1.5=100"


@pytest.fixture
def volts(tmp_path):
    """A mean pressure of 90 mmHg from a converter that gives 0.5 V at zero."""
    times = np.arange(2000) / 100
    columns = times, 1.4 + 0.2 * np.sin(2 * np.pi * times), np.full(2000, 60)
    path, header = tmp_path / "volts.csv", "time[s],abp[V],hr"
    np.savetxt(path, np.column_stack(columns), "%.5f", ",", header=header, comments="")
    return path


def test_a_column_in_volts_needs_its_calibration(volts):
    assert "--calibrate abp:" in willis.analyze(volts).warnings[0]
    result = willis.analyze(volts, settings={"calibrations": {"abp": [[0.5, 0], [1.5, 100]]}})
    assert result.summary["map"] == pytest.approx(90, abs=0.5)


def test_an_export_holds_the_true_values(volts, tmp_path):
    export(volts, tmp_path / "true.csv", calibrate=[POINTS, "HR:0=0,1=2"])
    pressure, rate = read_recording(tmp_path / "true.csv").traces
    assert (pressure.unit, pressure.read(0, 20).values.max()) == ("mmHg", pytest.approx(110))
    assert rate.read(0, 1).values[0] == 120


def test_replay_leaves_the_monitor_nothing_to_apply_again(volts, tmp_path, monkeypatch):
    given = []
    monkeypatch.setattr(monitoring, "_monitor", lambda settings, _: given.append(settings))
    (tmp_path / "willis.toml").write_text("calibrations = { hr = [[0, 0], [1, 2]] }")
    monitoring.replay(volts, calibrate=[POINTS], config=tmp_path / "willis.toml")
    assert given[0].settings_for("replay").calibrations == {}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("abp:0,5=0,1,5=100", "decimals with a point"),
        ("abp:1=0,1=100", "must differ"),
        ("abp:0=0", "two points"),
        ("abp:0=0,inf=100", "finite"),
        ("abp=0=0,1=100", "colon"),
        ("pressure:0=0,1=100", "the roles are ecg, abp"),
        ("icp:0=0,1=100", "no channel plays that role.*--channel icp=LABEL"),
    ],
)
def test_a_bad_calibration_is_explained(volts, tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        export(volts, tmp_path / "true.csv", calibrate=[text])


def test_a_recorded_case_keeps_the_calibration_that_it_had(tmp_path):
    case = shutil.copy(Path(__file__).parents[1] / "monitor/cases/version1.sqlite", tmp_path)
    result = willis.analyze(case, settings={"calibrations": {"abp": [[0, 0], [1, 2]]}})
    assert any(warning.startswith("calibrations are ignored") for warning in result.warnings)
    assert result.summary["map"] == willis.analyze(case).summary["map"]
