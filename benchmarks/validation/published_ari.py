"""Each published ARI method: without noise, with noise beside the headline, and on real data."""

import csv

import numpy as np
from scipy.signal import butter, sosfiltfilt

from drivers.arrays import Floats
from drivers.simulator.patient import Patient
from drivers.simulator.scenario import CONDITIONS, Scenario
from drivers.source import Source
from monitor.indices.published_ari import impulse_response
from monitor.model.settings import Settings
from monitor.offline.analysis import analyse
from tests.support.noise_free import PUBLISHED, RATE, noise_free
from tests.support.waveform_trials import DATA
from willis.methods import ari


def _errors(condition: str, repeats: int) -> Floats:
    """By patient and method, the headline last. NaN where no value was given."""
    errors = []
    for seed in range(8 * repeats):
        grade = 1 + seed % 8
        scenario = Scenario(condition, 500 + seed, ari_left=grade, roles=("abp", "cbfv_left"))
        source = Source(Patient(scenario).recording(300))
        values = analyse(source, Settings(), detail="summary").summary
        found = [values[f"ari_{name}_left"] for name in PUBLISHED] + [values["ari_left"]]
        errors.append(np.array(found, dtype=float) - grade)
    return np.array(errors)


def _cell(errors: Floats) -> str:
    given = errors[errors == errors]
    return f"{np.abs(given).mean():.2f} ({given.mean():+.1f}, {len(errors) - len(given)})"


def _slow_waves(pair: tuple[Floats, Floats]) -> str:
    """What the slowest waves do to the methods that weigh them most."""
    quick = butter(2, 0.05, "high", fs=RATE, output="sos")
    without = (x.mean() + sosfiltfilt(quick, x, padtype="even", padlen=1500) for x in pair)
    seconds = np.array(pair)[:, : len(pair[0]) // RATE * RATE].reshape(2, -1, RATE).mean(axis=2)
    step = impulse_response(seconds).cumsum()[1:]
    step /= step[0]
    return (
        f"tdm without waves under 0.05 Hz: {ari(*without, RATE, method='tdm').value}; "
        f"the ARX step falls to {step[:8].min():.2f} and ends at {step[-1]:.2f}"
    )


def main(repeats: int = 8) -> None:
    print("Without noise: the largest error at each true grade from 0 to 9, of five series")
    for method in PUBLISHED:
        errors = np.array(
            [[ari(*noise_free(grade, seed), RATE, method=method).value for grade in range(10)]
             for seed in range(5)], dtype=float,
        ) - np.arange(10)  # fmt: skip
        print(f"{method:16}", *(f"{x:.0f}" for x in np.abs(errors).max(axis=0)))
    print(f"With noise: mean absolute error (bias, nulls) of {8 * repeats} patients, ARI 1 to 8")
    table = [_errors(condition, repeats) for condition in CONDITIONS]
    print(f"{'':16}", *(f"{condition:20}" for condition in CONDITIONS))
    for k, method in enumerate([*PUBLISHED, "headline"]):
        print(f"{method:16}", *(f"{_cell(errors[:, k]):20}" for errors in table))
    print("CARNet samples: expected, then", *PUBLISHED, "headline")
    for row in csv.DictReader((DATA / "autoregulation/expected_ari.csv").read_text().splitlines()):
        sample = np.genfromtxt(
            DATA / f"autoregulation/{row['file']}.csv", delimiter=",", names=True
        )
        pair = sample["abp"], sample[f"mcav_{row['side'].lower()}"]
        found = (ari(*pair, 10, method=method).value for method in (*PUBLISHED, None))
        print(row["file"], row["side"], row["ari_frac"], *found)
        print(" ", _slow_waves(pair))


if __name__ == "__main__":
    main()
