import numpy as np
import pytest

from drivers.lsl.inlet import Stream
from monitor.live.timeline import Timeline

ONE, TWO = (Stream(name, name, "", "here", 250.0, False) for name in ("one", "two"))
NUMERIC = Stream("bis", "bis", "", "here", 0.0, False)


def within_a_sample(time):
    return pytest.approx(time, abs=1 / 250)


class Bench:
    """A timeline on a clock that the test turns, a tenth of a second at a time."""

    def __init__(self, *streams):
        self.notices, self.now, self.placed = [], 0.0, {}
        self.timeline = Timeline(-1000.0, 0.0, 0.0, self.notices.append)
        self.timeline.follow({stream.uid for stream in streams}, 0.0)

    def run(self, seconds, offsets):
        for _ in range(round(seconds * 10)):
            stamps, self.now = 1000 + self.now + np.arange(25) / 250, round(self.now + 0.1, 6)
            for stream, offset in offsets.items():
                self.placed[stream] = self.timeline.place(stream, stamps + offset, self.now)
            reached = self.timeline.advance(self.now)
        return reached


def test_time_waits_for_the_stream_that_is_behind():
    assert Bench(ONE, TWO).run(20, {ONE: 0, TWO: -1.5}) == within_a_sample(18.5)


def test_a_frozen_stream_holds_the_others_for_two_seconds_only():
    bench = Bench(ONE, TWO)
    bench.run(10, {ONE: 0, TWO: 0})
    assert bench.run(1.5, {ONE: 0}) == within_a_sample(10)
    assert bench.run(1, {ONE: 0}) == within_a_sample(12.5)
    assert bench.run(1, {ONE: 0, TWO: 0}) == within_a_sample(13.5)
    assert not bench.notices


def test_with_nothing_heard_time_follows_the_clock_and_a_returning_stream_is_in_time():
    bench = Bench(ONE)
    bench.run(10, {ONE: 0})
    reached = bench.run(60, {})
    assert reached == within_a_sample(69)
    bench.run(0.1, {ONE: 0})
    assert bench.placed[ONE][0] == pytest.approx(70)
    assert not bench.notices


@pytest.mark.parametrize("leap", [200_000, 20, -20, -1010])
@pytest.mark.parametrize("both", [True, False])
def test_a_leap_of_the_clock_is_one_short_gap_and_one_notice(leap, both):
    bench = Bench(ONE, TWO)
    bench.run(10, {ONE: 0, TWO: 0})
    assert bench.run(10, {ONE: leap, TWO: leap * both}) == pytest.approx(20, abs=0.2)
    assert bench.placed[ONE] == pytest.approx(bench.placed[TWO], abs=1e-6 if both else 0.2)
    assert len(bench.notices) == 1
    assert f"{leap:+d} s" in bench.notices[0]


def test_a_stream_whose_clock_is_far_behind_is_brought_to_the_present():
    bench = Bench(ONE, TWO)
    bench.run(30, {ONE: 0, TWO: -100})
    assert bench.placed[TWO] == pytest.approx(bench.placed[ONE], abs=0.2)
    assert len(bench.notices) == 1


def test_slow_samples_that_come_a_little_early_are_not_late():
    means = Stream("means", "means", "", "here", 10.0, False)
    bench = Bench(means)
    for time in np.arange(100) * 0.099:
        reached = bench.timeline.reached
        assert bench.timeline.place(means, np.array([1000 + time]), time)[0] >= reached
        bench.timeline.advance(time)
    assert not bench.notices


def test_stamps_may_run_faster_than_the_clock():
    bench = Bench(ONE)
    for second in range(100):
        bench.timeline.place(ONE, 1000 + second + np.arange(250) / 250, second / 50)
    assert bench.timeline.advance(2.0) == within_a_sample(100)
    assert not bench.notices


@pytest.mark.parametrize(("stamp", "time"), [(1010.5, 10.5), (1008, 10), (1.7e9, 10)])
def test_a_numeric_that_is_late_or_on_another_clock_counts_from_when_it_came(stamp, time):
    bench = Bench(ONE)
    bench.run(10, {ONE: 0})
    assert bench.timeline.place(NUMERIC, np.array([stamp]), bench.now) == within_a_sample([time])
