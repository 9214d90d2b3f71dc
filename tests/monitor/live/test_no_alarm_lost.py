"""Random collapses, device habits, standbys and restarts. benchmarks/faults/bedside.py has more."""

import pytest

from tests.support.collapses import planned, play


@pytest.mark.parametrize("seed", [*range(12), 1110, 1134])  # the last two die during a break
def test_no_alarm_is_lost_and_no_number_is_older_than_it_claims(bedside, seed):
    play(bedside, planned(seed))
