import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.waveforms.ring import RingBuffer
from monitor.waveforms.table import Table


@given(st.lists(st.integers(0, 40), max_size=20))
def test_a_ring_holds_the_newest_samples_and_nan_before_them(sizes):
    ring, everything = RingBuffer(16), np.full(16, np.nan)
    for size in sizes:
        chunk = ring.written + np.arange(size, dtype=float)
        ring.append(chunk)
        everything = np.append(everything, chunk)
        np.testing.assert_array_equal(ring.last(16), everything[-16:])


def test_a_ring_refuses_more_than_it_holds():
    with pytest.raises(ValueError, match=r"17 samples .* holds 16"):
        RingBuffer(16).last(17)


def test_a_table_keeps_its_seconds_and_forgets_the_rest():
    table = Table(2, keep_seconds=100)
    for time in range(5000):
        table.add(time, -time)
    assert len(table) < 300
    np.testing.assert_array_equal(table.since(4899)[1], -np.arange(4899, 5000))
