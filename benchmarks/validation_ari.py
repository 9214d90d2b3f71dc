"""Each published ARI method: without noise, with noise beside the headline, and on real data."""

import csv

import numpy as np
from scipy.signal import butter, lsim, sosfilt, sosfiltfilt

from benchmarks.waveform_trials import DATA
from drivers.arrays import Floats
from drivers.simulator.patient import Patient
from drivers.simulator.scenario import CONDITIONS, Scenario
from drivers.source import Source
from monitor.indices.published_ari import impulse_response
from monitor.offline.analysis import analyse
from monitor.settings import Settings
from willis.methods import ari

RATE = 10
PUBLISHED = [
    *(f"{name}_{by}" for name in ("tdm", "nonpm_sr", "pm_ir", "pm_sr") for by in ("nmspe", "rho")),
    "duarte",
]
# Time constant, damping and gain of each grade (Tiecks and others, 1995).
_TIECKS = (
    (2, 1.6, 0), (2, 1.6, 0.2), (2, 1.5, 0.4), (2, 1.15, 0.6), (2, 0.9, 0.8),
    (1.9, 0.75, 0.9), (1.6, 0.65, 0.94), (1.2, 0.55, 0.96), (0.87, 0.52, 0.97), (0.65, 0.5, 0.98),
)  # fmt: skip


def noise_free(grade: int, seed: int, seconds: int = 300) -> tuple[Floats, Floats]:
    """Random slow waves of pressure, and the velocity that scipy's solver makes of them."""
    white = np.random.default_rng(seed).standard_normal((seconds + 60) * RATE)
    shaping = np.vstack([butter(n, hz, fs=RATE, output="sos") for n, hz in ((1, 0.08), (4, 0.45))])
    swing = 25 * sosfilt(shaping, white)
    period, damping, gain = _TIECKS[grade]
    system = [period**2, 2 * damping * period, 1 - gain], [period**2, 2 * damping * period, 1]
    flow = lsim(system, swing / (90 - 12), np.arange(len(swing)) / RATE)[1]
    return 90 + swing[60 * RATE :], 60 * (1 + flow[60 * RATE :])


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
