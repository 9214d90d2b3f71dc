"""The whole engine: what holds for every index, whatever comes in."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import settings as examples
from hypothesis import strategies as st

from drivers.arrays import Samples
from drivers.readers import read_recording
from drivers.simulator.patient import Patient
from drivers.simulator.scenario import DEMO_HISTORY_S, demo_scenario
from drivers.source import Source
from monitor.engine.engine import Engine
from monitor.engine.feeding import run
from monitor.indices import catalogue
from monitor.indices.method import Index, Method
from monitor.model.settings import Settings
from monitor.offline.analysis import Artefact, analyse
from tests.support.pulse_trains import RATE, simulated_pair, span
from tests.support.signals import analysed, from_arrays, simulated
from tests.support.waveform_trials import ticks

SHORT_WINDOWS = Settings(windows={"minimum_s": 60})


def engine_with(source, settings=SHORT_WINDOWS, **options):
    engine = Engine(settings, **options)
    for role, channel in source.channels.items():
        engine.add_channel(role, channel.rate_hz)
    return engine


def outcome(tick):
    return tick.time, tick.values, tick.reasons, tick.verdicts, tick.changes


def assert_every_null_has_a_reason(values, reasons):
    for name, value in values.items():
        assert reasons[name] if value is None else math.isfinite(value), name
    assert not [reason for reason in reasons.values() if "internal error" in reason]


@pytest.fixture(scope="module")
def in_one_piece():
    source = simulated(90, artefacts_per_hour=60, pressure_delay=0.4, seed=1)
    samples = {role: source.read(role, 0, 90) for role in source.channels}
    engine = engine_with(source)
    for role in samples:
        engine.feed(role, samples[role])
    return source, samples, [outcome(tick) for tick in engine.advance(90)]


@examples(max_examples=6)
@given(st.lists(st.floats(0.01, 20), min_size=1, max_size=6))
def test_results_do_not_depend_on_chunk_sizes(in_one_piece, lengths):
    source, samples, expected = in_one_piece
    engine, found = engine_with(source), []
    reached = dict.fromkeys(samples, 0.0)
    while engine.now < 90:
        role = min(reached, key=reached.get)
        start = reached[role]
        reached[role] += lengths[(int(start * 997) + len(role)) % len(lengths)] + 0.003
        engine.feed(role, samples[role].between(start, reached[role]))
        found += [outcome(tick) for tick in engine.advance(min(*reached.values(), 90))]
    assert expected[-1][1]["ari_right"] is not None
    assert found == expected


def test_a_tick_owes_nothing_to_later_samples(in_one_piece):
    source, samples, expected = in_one_piece
    engine = engine_with(source)
    for role in samples:
        engine.feed(role, samples[role].between(0, 75))
    assert [outcome(tick) for tick in engine.advance(75)] == expected[:75]


@pytest.fixture(scope="module")
def pair():
    return simulated_pair(150)


@pytest.mark.parametrize(
    ("value", "reason"),
    [
        (np.nan, "no left TCD signal"),
        (np.inf, "no left TCD signal"),
        (1e300, "no left TCD signal"),
        (0.0, "left TCD signal is flat"),
        (55.0, "left TCD signal is flat"),
    ],
)
def test_a_dead_channel_gives_null_with_a_reason_and_the_rest_go_on(pair, value, reason):
    pressure, velocity = pair
    dying = velocity.copy()
    dying[span(100, 120)] = value
    source = from_arrays(RATE, abp=pressure, cbfv_left=dying, cbfv_right=velocity)
    by_time = {tick.time: tick for tick in ticks(source, SHORT_WINDOWS)}
    dead = by_time[104]
    for name in ("ari", "p_impaired", "mcbfv", "delay"):
        assert dead.reasons[f"{name}_left"] == reason
        assert dead.values[f"{name}_left"] is None
        assert None not in (dead.values[f"{name}_right"], by_time[130].values[f"{name}_left"])
    assert dead.verdicts["left"] == ("undetermined", reason)
    assert [(alarm.id, alarm.priority) for alarm in dead.alarms] == [
        ("signal_lost_cbfv_left", "low")
    ]
    assert not by_time[100].alarms
    assert not by_time[130].alarms


@pytest.mark.parametrize("role", ["ecg", "abp", "cbfv_left", "reg", "eeg", "icp", "rso2", "co2"])
def test_any_channel_works_alone(role):
    result = analysed(simulated(30, roles=(role,)))
    assert_every_null_has_a_reason(result.summary, result.reasons)
    shown = {"ecg": "hr", "abp": "map", "cbfv_left": "mcbfv_left", "reg": "reg_sd1"}
    shown |= {"eeg": "eeg_alpha", "co2": "etco2"}
    assert result.summary[shown.get(role, role)] is not None
    assert result.reasons["ari_left"].startswith("no ")


def test_three_beats_give_null_and_no_exception():
    result = analysed(simulated(3))
    assert_every_null_has_a_reason(result.summary, result.reasons)
    assert result.summary["ari_left"] is None
    assert result.summary["tfa_gain_lf_left"] is None


@pytest.mark.parametrize("screening", [True, False])
@pytest.mark.parametrize("rate", [10, 250])
def test_wild_values_reach_no_result(pair, rate, screening):
    random = np.random.default_rng(0)
    spoilt = pair[:, :: RATE // rate].copy()
    wild = (np.nan, np.inf, -np.inf, 1e308, -1e15, 9e8, -9e8, 5e-324)
    for row in spoilt:
        row[random.integers(len(row), size=16)] = np.tile(wild, 2)
    source = from_arrays(rate, abp=spoilt[0], cbfv=spoilt[1], icp=spoilt[0] / 8)
    settings = SHORT_WINDOWS.model_copy(update={"screening": screening})
    pressures = []
    for tick in run(engine_with(source, settings), source, 0, 150):
        assert_every_null_has_a_reason(tick.values, tick.reasons)
        pressures.append(tick.values["map"])
    if screening:
        known = [pressure for pressure in pressures if pressure is not None]
        assert len(known) > 130
        assert 85 < min(known) < max(known) < 115


def test_samples_that_come_too_late_are_dropped():
    engine = Engine(Settings())
    engine.add_channel("map", 1)
    list(engine.advance(10))
    engine.feed("map", Samples(np.arange(11.0), np.append(np.full(10, 50.0), 80)))
    assert next(engine.advance(11)).values["map"] == 80


def test_one_failing_index_stops_no_other(caplog):
    broken = Method("broken", "", (Index("broken", ""),), lambda *_: 1 / 0, (), "", "")
    source = simulated(10, roles=("abp",))
    engine = engine_with(
        source, catalogue=catalogue.Catalogue((broken, *catalogue.STANDARD.methods))
    )
    *_, last = run(engine, source, 0, 10)
    assert "ZeroDivisionError" in last.reasons["broken"]
    assert last.values["map"] == pytest.approx(99, abs=10)
    assert len(caplog.records) == 1


def test_an_excluded_span_is_a_gap(pair):
    spans = [Artefact("abp", 20, 40, "excluded")]
    result = analyse(from_arrays(RATE, abp=pair[0][span(0, 60)]), Settings(), excluded=spans)
    assert result.artefacts == spans
    assert np.isnan(result.trends["map"][28:40]).all()
    assert np.isfinite(result.trends["map"][45:]).all()


def test_the_demo_loses_autoregulation_on_the_left_and_regains_it():
    source = Source(Patient(demo_scenario(0)).recording(DEMO_HISTORY_S + 420))
    stream = ticks(source, after=DEMO_HISTORY_S - 1)
    assert {verdict.word for verdict in next(stream).verdicts.values()} == {"intact"}
    changes = [change for tick in stream for change in tick.changes]
    assert [(change.id, change.state) for change in changes] == [
        ("autoregulation_impaired_left", "active"),
        ("autoregulation_impaired_left", "cleared"),
    ]
    assert 20 < changes[0].time - DEMO_HISTORY_S < 120
    assert 60 < changes[1].time - changes[0].time < 300


def test_a_real_recording_gives_live_ari_and_tfa_through_its_recalibrations(data):
    result = analysed(Source(read_recording(data / "autoregulation" / "data1000.csv")))
    for name in ("ari", "tfa_gain_lf", "tfa_phase_lf"):
        assert np.isfinite(result.trends[name][240:]).all(), name
    assert result.summary["hr"] == pytest.approx(118, abs=2)
    assert result.verdicts == {"unknown": "intact"}
    assert [artefact.kind for artefact in result.artefacts] == 9 * ["recalibration"]
    assert not result.alarms
