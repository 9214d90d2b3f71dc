from dataclasses import replace

import numpy as np
import pytest

from drivers.errors import InputError
from drivers.recording import Recording, stamped_trace
from drivers.source import Source


def trace(label, level=80.0, unit="", start=0):
    return stamped_trace(label, unit, 10, start + np.arange(1300) / 10, np.full(1300, level))


def source_of(*traces, **choices):
    return Source(Recording(list(traces)), **choices)


def test_the_better_label_wins():
    source = source_of(trace("V"), trace("II"), trace("MABP"), trace("ART"))
    assert [channel.label for channel in source.channels.values()] == ["II", "ART"]


def test_of_two_pressures_the_user_must_choose():
    with pytest.raises(InputError, match="--channel abp=LABEL"):
        source_of(trace("ABP"), trace("ART"))
    source = source_of(trace("ABP"), trace("ART"), labels={"abp": "art"})
    assert source.channels["abp"].label == "ART"


@pytest.mark.parametrize("labels", [{}, {"abp": "P3"}])
def test_a_refusal_lists_the_labels(labels):
    with pytest.raises(InputError, match="'P1', 'P2'"):
        source_of(trace("P1"), trace("P2"), labels=labels)


@pytest.mark.parametrize("start", [0, 5000])
def test_a_unit_that_the_values_give_away_is_used_with_a_warning(start):
    source = source_of(trace("etco2", 5.0, start=start))
    assert source.read("etco2", 0, np.inf).values[0] == pytest.approx(37.5, abs=0.01)
    assert "kPa" in source.warnings[0]


def test_an_uncalibrated_channel_is_left_out_until_its_unit_is_given():
    traces = trace("ABP", unit="V"), trace("ICP")
    source = source_of(*traces)
    assert list(source.channels) == ["icp"] and "--unit abp=UNIT" in source.warnings[0]
    assert list(source_of(*traces, units={"abp": "mmHg"}).channels) == ["abp", "icp"]


def test_a_temperature_does_not_contest_the_eeg():
    source = source_of(trace("T3", 37.0, "°C"), trace("Fp1", unit="uV"))
    assert (source.channels["eeg"].label, source.warnings) == ("Fp1", [])


def test_choices_for_plain_rso2_keep_their_meaning_with_two_sides():
    sides = trace("rSO2 L", 0.6, "V"), trace("rSO2 R", 0.7, "V")

    def levels(**choices):
        source = source_of(*sides, **choices)
        return {role: source.read(role, 0, 1).values[0] for role in source.channels}

    assert levels(units={"rso2": "%"}) == {"rso2_left": 0.6, "rso2_right": 0.7}
    percent = {"rso2": ((0, 0), (1, 100))}
    assert levels(calibrations=percent) == {"rso2_left": 60, "rso2_right": 70}
    assert levels(calibrations=percent, labels={"rso2": "rSO2 L"}) == {"rso2": 60}


def test_traces_without_a_role_are_offered_as_they_are():
    others = [replace(trace("ICP"), unassigned=True), trace("MABP"), trace("CO2", unit="V")]
    source = source_of(trace("ART"), *others)
    assert (list(source.channels), source.unassigned) == (["abp"], others)


def test_pieces_hold_each_sample_once():
    source = source_of(trace("ABP"))
    ends, pieces = zip(*source.pieces(60), strict=True)
    assert ends == (60, 120, 130)
    times = np.concatenate([piece["abp"].times for piece in pieces])
    np.testing.assert_array_equal(times, np.arange(1300) / 10)


def test_a_span_of_months_is_refused():
    with pytest.raises(InputError, match="limit is 31"):
        source_of(trace("ABP", start=1e7))


def test_equal_labels_are_told_apart_by_their_place_in_the_file():
    unused = stamped_trace("MCA", "", 10, np.empty(0), np.empty(0))
    traces = (unused, trace("MCA", 50.0), trace("MCA", 60.0))
    assert "'MCA#2', 'MCA#3'" in source_of(*traces).warnings[0]
    source = source_of(*traces, labels={"cbfv_left": "MCA#3", "cbfv_right": "mca#2"})
    levels = {role: source.read(role, 0, 1).values[0] for role in source.channels}
    assert levels == {"cbfv_left": 60, "cbfv_right": 50}
    assert source.warnings == ["'MCA#1' holds no samples"]
