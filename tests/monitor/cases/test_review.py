import pytest

from drivers.readers import read_recording
from drivers.source import Source
from monitor.cases.reader import Case
from monitor.cases.review import Review
from tests.monitor.cases.recorded import STARTED, finish, open_bed, play
from tests.support.cohorts import write_slow


def test_a_trend_that_is_read_in_strides_tells_the_same_story(tmp_path):
    bed = open_bed(tmp_path)
    play(bed, Source(read_recording(write_slow(tmp_path / "a.csv", 400, ari_left=8.0))), 0, 400)
    with Case(finish(bed)) as case:
        fine, coarse = (Review(case).trends(["map"], 0, 2 * STARTED, n) for n in (400, 5))
    means = fine["series"]["map"]["mean"]
    assert coarse["step_s"] == 80
    assert coarse["series"]["map"]["mean"][-1] == pytest.approx(sum(means[-80:]) / 80, abs=0.3)
    assert [span[2] for span in coarse["verdicts"]["left"]] == ["undetermined", "intact"]
    for near, exact in zip(coarse["verdicts"]["left"], fine["verdicts"]["left"], strict=True):
        assert near[:2] == pytest.approx(exact[:2], abs=8, rel=0)
