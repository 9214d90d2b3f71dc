import numpy as np
import pytest

from drivers.readers.text.timing import rounding_of, timing_of


@pytest.mark.parametrize("rate", [0.2, 1, 10, 60, 75, 100, 125, 128, 250, 1000 / 3, 1024])
@pytest.mark.parametrize("places", [1, 2, 3, 6])
def test_rounded_stamps_give_the_exact_rate_and_even_times(rate, places):
    true = np.arange(round(120 * rate)) / rate
    stamps = np.round(true, places)
    timing = timing_of(stamps, rounding_of(stamps))
    assert timing.rate == pytest.approx(rate, rel=1e-14)
    np.testing.assert_allclose(timing.times, true, atol=1e-9)


def test_a_rate_that_is_nearly_round_is_not_rounded():
    stamps = np.round(np.arange(300_000) / 1000.012, 4)
    assert timing_of(stamps, 1e-4, declared=1000).rate == 1000.012


@pytest.mark.parametrize("share", [0.0005, 0.1])
def test_missing_rows_stay_missing(share):
    true = np.arange(10_000) / 100
    true = true[(np.random.default_rng(0).random(len(true)) > share) | (true == 0)]
    timing = timing_of(np.round(true, 2), 0.01)
    assert timing.rate == 100
    np.testing.assert_array_equal(timing.times, true)


def test_a_computers_jitter_is_removed():
    true = np.arange(5000) / 100
    timing = timing_of(true + np.random.default_rng(0).uniform(0, 0.006, len(true)), 0)
    assert timing.rate == 100
    np.testing.assert_allclose(np.diff(timing.times), 0.01)


def test_beat_times_are_left_as_they_are():
    beats = np.round(np.cumsum(0.9 + 0.03 * np.sin(np.arange(300) * 1.4)), 3)
    timing = timing_of(beats, 0.001)
    assert timing.rate == 0
    np.testing.assert_array_equal(timing.times, beats)


@pytest.mark.parametrize(
    "written",
    [
        lambda true: np.floor(true + 0.37),
        lambda true: np.array([float(f"{time:.4g}") for time in true]),
        lambda true: np.floor(true * 10 + 1e-9) / 10 + np.arange(len(true)) % 10 * 1e-5,
    ],
    ids=["whole seconds", "four digits", "stamped in packets"],
)
def test_a_clock_that_is_coarser_than_the_samples(written):
    true = np.arange(30_000) / 100
    stamps = written(true)
    timing = timing_of(stamps, rounding_of(stamps))
    assert timing.rate == 100
    np.testing.assert_allclose(timing.times, true, atol=1e-9)
