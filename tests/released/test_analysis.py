"""What `analyze` gives for a few recordings. Keys may be added; a result changes only on purpose.

After such a change, `python -m tests.released.test_analysis` writes the results again.
"""

import json
import tempfile
from pathlib import Path

import pytest

import willis
from drivers.writers.edf import write_edf
from tests.conftest import DATA
from tests.support.signals import simulated

PINNED = Path(__file__).with_name("analysis.json")
EVERY_ROLE = ("ecg", "abp", "cbfv_left", "cbfv_right", "reg", "eeg", "co2", "icp", "rso2")
RECORDINGS = ("simulated", "autoregulation/tfa_sample_data.csv", "icu/03700181.hea")


def result_of(name, folder):
    path = DATA / name
    if name == "simulated":
        path = folder / "simulated.edf"
        write_edf(simulated(320, ari_left=1, roles=EVERY_ROLE, artefacts_per_hour=20), path)
    result = dict(willis.analyze(path, end=320))
    result["summary"] = {k: v and float(f"{v:.5g}") for k, v in result["summary"].items()}
    # Most indices of a recording with few channels are null, and their reasons repeat.
    result["reasons"] = sorted(set(result["reasons"].values()))
    result["summary"] = {k: v for k, v in result["summary"].items() if v is not None}
    return {
        key: value for key, value in result.items() if key not in ("file", "version", "settings")
    }


def assert_holds(found, pinned, place=""):
    if isinstance(pinned, dict):
        for key, value in pinned.items():
            assert_holds(found[key], value, f"{place}/{key}")
    elif place == "/reasons":
        assert set(pinned) <= set(found)
    elif isinstance(pinned, list):
        for one, wanted in zip(found, pinned, strict=True):
            assert_holds(one, wanted, place)
    elif isinstance(pinned, float):
        assert found == pytest.approx(pinned, rel=1e-3, abs=1e-6), place
    else:
        assert found == pinned, place


@pytest.mark.parametrize("name", RECORDINGS)
def test_the_results_are_as_pinned(name, data, tmp_path):
    assert_holds(result_of(name, tmp_path), json.loads(PINNED.read_text("utf-8"))[name])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        results = {name: result_of(name, Path(scratch)) for name in RECORDINGS}
    PINNED.write_text(json.dumps(results, indent=1, ensure_ascii=False) + "\n", "utf-8")
