"""The burst suppression ratio through two real anaesthetics."""

import numpy as np

from tests.support.anaesthetics import SUPPRESSED_SPAN, trends
from tests.support.waveform_trials import DATA


def main() -> None:
    for case in (21, 23):
        found = trends(DATA, case)
        ratio, times = found["eeg_bsr"], found["time_s"]
        awake = ratio[found["bis"] > 80]
        print(f"case {case}: given for {np.mean(ratio == ratio):.0%} of the time, ", end="")
        print(f"at most {np.nanmax(ratio):.1f}%; with BIS over 80 ({len(awake)} s), ", end="")
        print(f"at most {np.nanmax(awake):.1f}%, and above 10% for {np.sum(awake > 10)} s")
        if case == 21:
            inside = ratio[(times >= SUPPRESSED_SPAN[0]) & (times <= SUPPRESSED_SPAN[1])]
            print(f"  above 10% in {np.mean(inside > 10):.0%} of {SUPPRESSED_SPAN} s")


if __name__ == "__main__":
    main()
