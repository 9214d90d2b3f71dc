"""Random collapses, device habits, standbys and restarts at one bed, on a simulated clock.

It plays the plans of the test suite's property test, with as many other seeds as are asked for.
"""

import argparse
import logging
import tempfile
from pathlib import Path

import numpy as np
import pytest

from tests.support.bedside import Bedside
from tests.support.collapses import planned, play


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=100)
    parser.add_argument("--count", type=int, default=100)
    given = parser.parse_args()
    logging.disable(logging.WARNING)
    waits = []
    for seed in range(given.first, given.first + given.count):
        with tempfile.TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch:
            bedside = Bedside(Path(folder), patch)
            try:
                waits.append(play(bedside, planned(seed)))
            except AssertionError as broken:
                print(
                    f"seed {seed} at {bedside.now:.0f} s: {broken}\n  {planned(seed)}", flush=True
                )
            bedside.stop()
    print(f"{len(waits)} of {given.count} plans held")
    print(f"seconds to the alarm: median {np.median(waits):.0f}, at most {max(waits):.0f}")


if __name__ == "__main__":
    main()
