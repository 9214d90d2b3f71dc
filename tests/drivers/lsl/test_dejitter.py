import numpy as np
import pytest

from drivers.lsl.dejitter import Dejitter


def evened(declared, true_times, stamps=None, chunk=10):
    """The times given to samples that arrive in chunks, each as its last sample is due."""
    stamps = true_times if stamps is None else stamps
    dejitter, pieces, none = Dejitter(declared), [], np.empty((0, 1))
    for first in range(0, len(stamps), chunk):
        part = slice(first, first + chunk)
        pieces += dejitter.take(stamps[part], true_times[part, None], true_times[part][-1])
    pieces += dejitter.take(np.empty(0), none, true_times[-1] + 5)
    times, rows = (np.concatenate(column) for column in zip(*pieces, strict=True))
    assert np.array_equal(rows[:, 0], true_times), "every sample comes out, in order"
    return times, dejitter


def test_exact_stamps_pass_unchanged():
    true = 5000 + np.arange(5000) / 250
    assert evened(250, true)[0] == pytest.approx(true, abs=1e-7, rel=0)


@pytest.mark.parametrize("burst", [False, True], ids=["chunks", "bursts of single samples"])
def test_stamps_taken_when_sent_are_made_even(burst):
    true = np.arange(30_000) / 250
    latency = np.random.default_rng(0).exponential(0.006, 1200)
    sent = np.repeat(true[24::25] + latency, 25)
    stamps = sent if burst else sent - np.tile(np.arange(24, -1, -1), 1200) / 250
    times, dejitter = evened(250, true, stamps, 25)
    assert dejitter.gaps == 0
    assert np.ptp((times - true)[2500:]) < 0.01
    assert np.diff(times) == pytest.approx(0.004, rel=0.03)


def test_a_sender_that_stalls_and_catches_up_leaves_no_gap():
    true = np.arange(5000) / 250
    stamps = np.where((true > 10) & (true < 10.2), 10.2, true)
    times, dejitter = evened(250, true, stamps)
    assert dejitter.gaps == 0
    assert times == pytest.approx(true, abs=0.002)


@pytest.mark.parametrize("lost", [5, 50, 5000])
def test_lost_samples_leave_a_gap_of_their_length(lost):
    true = np.delete(np.arange(12_000) / 250, slice(3003, 3003 + lost))
    times, dejitter = evened(250, true)
    assert dejitter.gaps == 1
    assert times == pytest.approx(true, abs=1e-6)


@pytest.mark.parametrize(
    ("declared", "rate"), [(1000, 1000.012), (128, 125), (1000, 500), (0, 250)]
)
def test_a_true_rate_unlike_the_declared_one_stays_aligned_for_hours(declared, rate):
    true = np.arange(int(2 * 3600 * rate)) / rate
    times, dejitter = evened(declared, true, chunk=int(rate))
    assert np.abs(times - true).max() < 0.001
    assert dejitter.rate == pytest.approx(rate, rel=0.03)


def test_chunks_that_come_slower_than_declared_are_stretched_to_fit():
    true = np.arange(60_000) / 125
    stamps = np.repeat(true[4::5], 5) - np.tile(np.arange(4, -1, -1), 12_000) / 128
    times, dejitter = evened(128, true, stamps, 5)
    assert dejitter.gaps == 0
    assert np.abs(times - true).max() < 0.05
    assert np.abs(times - true)[-1000:].max() < 0.005


@pytest.mark.parametrize("chunk", [8, 200])
@pytest.mark.parametrize("rate", [128, 200, 240, 320, 496])
def test_chunks_at_a_rate_far_from_the_declared_one_are_soon_followed(rate, chunk):
    true = np.arange(100 * 200) / rate
    back = np.resize(np.arange(chunk)[::-1], len(true)) / 250
    times, _ = evened(250, true, np.repeat(true[chunk - 1 :: chunk], chunk) - back, chunk)
    later = true > 20
    assert 1 / np.diff(times[later]).mean() == pytest.approx(rate, rel=0.01)
    # The stamps within a chunk are themselves this far off.
    assert np.abs(times - true)[later].max() < 0.05 + chunk * abs(1 / rate - 1 / 250)


def test_samples_that_are_lost_again_and_again_are_gaps_and_no_lower_rate():
    true = np.flatnonzero(np.arange(10_000) % 250 < 200) / 250
    times, dejitter = evened(250, true)
    assert (dejitter.rate, dejitter.gaps) == (250, 39)
    assert times == pytest.approx(true, abs=1e-6)


def test_a_clock_that_goes_back_is_followed():
    true = np.arange(5000) / 250
    stamps = np.where(true < 10.01, true + 9000, true)
    assert evened(250, true, stamps)[0] == pytest.approx(stamps, abs=1e-6, rel=0)


def test_numerics_keep_their_stamps():
    true = np.array([0.0, 1.7, 2.1, 9.0])
    times, dejitter = evened(0, true, chunk=1)
    assert (list(times), dejitter.rate) == (list(true), 0)
