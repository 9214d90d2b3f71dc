import numpy as np
import pytest

import willis
from tests.support.cohorts import write_slow


@pytest.fixture
def analysed(tmp_path):
    def analyse(table, first_time=0):
        (tmp_path / "spans.csv").write_text(table)
        recording = write_slow(tmp_path / "a.csv", 60, first_time=first_time)
        return willis.analyze(recording, exclude=tmp_path / "spans.csv")

    return analyse


@pytest.mark.parametrize(
    ("table", "first_time"),
    [
        ("10.5,30\n", 0),
        ("Artefacts\nFrom;To\n10,5;30\n", 0),
        ("onset (ms),duration (s)\n10500,19.5\n", 0),
        ('"","start","end"\n"1",910.5,930\n', 900),
        ("file,start_s,end_s\na,10.5,30\nother,40,50\n", 20),
        ("clock_start,clock_end\n30.5,50\n", 20),
    ],
)
def test_a_span_leaves_no_number_behind(analysed, table, first_time):
    found = analysed(table, first_time)
    assert sorted(found.artefacts) == [(r, 10.5, 30, "excluded") for r in ("abp", "cbfv_left")]
    assert np.isnan(found.trends["map"][20:29]).all() and found.trends["map"][-1] > 50


def test_a_span_may_name_one_channel(analysed):
    assert analysed("channel,start_s,end_s\nMCA L,5,9\n").artefacts == [
        ("cbfv_left", 5, 9, "excluded")
    ]


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("start,end\n30,40\n", "first sample or on the file's clock"),
        ("start_s,end_s\n40,30\n", "line 2"),
        ("start_s,end_s\n10,5,30,5\n", "check its commas"),
        ("start_s,end_s\n5000,6000\n", "no span"),
        ("channel,start_s,end_s\nicp,1,2\n", "the recording has abp"),
    ],
)
def test_an_unclear_table_is_refused(analysed, table, words):
    with pytest.raises(ValueError, match=words):
        analysed(table, first_time=20)
