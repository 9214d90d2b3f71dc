"""ARI from 300 s against the truth, and the delay sweep.

python -m benchmarks.validation.ari_accuracy
"""

import numpy as np

from drivers.readers import read_recording
from drivers.simulator.scenario import CONDITIONS
from drivers.source import Source
from tests.support import slow_trials, waveform_trials
from tests.support.ari_trials import delay_errors, score, slow_cases, waveform_cases
from tests.support.waveform_trials import DATA, filled


def main() -> None:
    print("Mean absolute error (bias), coverage, share with a value:", *CONDITIONS, sep=" | ")
    for title, changes in ({"slow series": {}} | slow_trials.AWKWARD).items():
        print(title, *(score(slow_cases(name, 100, **changes)) for name in CONDITIONS), sep=" | ")
    for title, changes in ({"waveforms": {}} | waveform_trials.AWKWARD).items():
        each = 6 if changes else 20
        scores = (score(waveform_cases(name, each, **changes)) for name in CONDITIONS)
        print(title, *scores, sep=" | ", flush=True)
    for name in CONDITIONS:
        errors = [delay_errors(name, seed, np.linspace(-2, 2, 10)) for seed in range(3)]
        print("Worst error of delay {:.3f} s and of ARI {:.2f}:".format(*np.max(errors, 0)), name)
    for name in ("tfa_sample_data", "tfa_sample_data_1", "data1000"):
        values = (
            filled(Source(read_recording(DATA / "autoregulation" / f"{name}.csv"))).finish().values
        )
        for side in ("_left", "_right", ""):
            found = [values.get(index + side) for index in ("ari", "ari_low", "ari_high")]
            if None not in found:
                print(name + side, "{:.1f} ({:.1f} to {:.1f})".format(*found))


if __name__ == "__main__":
    main()
