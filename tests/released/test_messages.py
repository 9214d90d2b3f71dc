"""What a bed sends over HTTP, websockets and MQTT keeps its released form. Keys may be added."""

import contextlib
import shutil
import warnings
from concurrent.futures import CancelledError
from pathlib import Path

import pytest

from dashboard.app import monitor_app
from drivers.broker import broker_at
from drivers.simulator.patient import Patient
from drivers.simulator.scenario import Scenario
from drivers.source import Source
from monitor.live.service import Service
from monitor.model.configuration import load
from monitor.mqtt.publisher import Publisher
from tests.monitor.cases.recorded import STARTED, finish, play
from tests.support.broker import mosquitto as mosquitto
from tests.support.running import wait_for

with warnings.catch_warnings(action="ignore"):  # Starlette would prefer httpx2 to httpx
    from fastapi.testclient import TestClient

VERSION_1 = Path(__file__).parents[1] / "monitor" / "cases" / "version1.sqlite"
SECONDS = 20
ALARM = {"id": "map_low", "change_id": str, "state": "active", "priority": "high"}
ALARM |= {"time": float, "message": "MAP below 120 mmHg"}
LATEST = {
    "time": STARTED + SECONDS,
    "values": {"map": pytest.approx(95, abs=15), "ari_left": None, "ari_right": None},
    "reasons": {"ari_left": str, "ari_right": "no right TCD signal"},
    "verdicts": {"left": "undetermined"},
    "verdict_reasons": {"left": str},
    "alarms": [ALARM],
    "warnings": list,
    "source": "simulated",
}
CASE = {"id": str, "started": STARTED, "code": "S-1"}
LIMITS = {"map_low": 120, "map_high": 130, "map_delay_s": int, "impaired_delay_s": int}
LIMITS |= {"bsr_high": 10, "cannot_assess_delay_s": 600}
TICK = LATEST | {
    "type": "tick",
    "state": "monitoring",
    "case": CASE,
    "channels": {"abp": {"role": "abp", "label": "ABP", "rate_hz": 250, "unit": "mmHg"}},
    "artefacts": list,
    "limits": LIMITS,
    "standby_s": 0,
    "audio_paused_s": 0,
    "behind_s": 0,
    "plots": dict,
}
PLAYBACK = {"start": STARTED, "end": float, "speed": 1, "paused": True}
REPLAYED = TICK | {"source": "replay", "playback": PLAYBACK}


def check(found, form, place="message"):
    """A form is a value, a type, or a dict or list of forms."""
    if isinstance(form, dict):
        for key, inner in form.items():
            assert key in found, f"{place} has no {key}"
            check(found[key], inner, f"{place}.{key}")
    elif isinstance(form, list):
        assert isinstance(found, list) and len(found) == len(form), (place, found)
        for item, inner in zip(found, form, strict=True):
            check(item, inner, f"{place}[]")
    else:
        assert isinstance(found, form) if isinstance(form, type) else found == form, (place, found)


def service_in(folder, listeners=()):
    settings = {"cases": {"data_dir": folder}, "alarms": {"map_low": 120, "map_delay_s": 0}}
    return Service(load(None, settings), listeners=listeners)


def monitored(service):
    bed = service.beds["bed1"]
    bed.begin_case(STARTED, "simulated", "")
    bed.name_case("S-1")
    patient = Patient(Scenario(roles=("abp", "cbfv_left")))
    play(bed, Source(patient.recording(SECONDS)), 0, SECONDS)
    return bed


@contextlib.contextmanager
def connected(client, path):
    """On leaving, the test client cancels the route, and at times passes that on."""
    with contextlib.ExitStack() as stack:
        yield stack.enter_context(client.websocket_connect(path))
        with contextlib.suppress(CancelledError):
            stack.close()


def replayed(client, case, time):
    with connected(client, f"/api/cases/{case}/replay") as socket:
        socket.send_json({"time": time, "paused": True})
        return wait_for(lambda: (m := socket.receive_json()).get("time") == time and m, every=0)


def test_a_bed_without_a_case(tmp_path):
    client = TestClient(monitor_app(service_in(tmp_path)))
    blank = {"values": {"map": None}, "reasons": {"map": "starting up"}, "alarms": []}
    check(client.get("/api/beds/bed1/latest").json(), blank | {"time": float, "source": "live"})
    case = {"id": None, "started": None, "code": ""}
    check(client.get("/api/beds").json(), [{"id": "bed1", "case": case, "verdicts": {}}])


def test_latest_the_list_of_beds_and_the_ticks_live_and_replayed(tmp_path):
    client = TestClient(monitor_app(service := service_in(tmp_path)))
    bed = monitored(service)
    latest, beds = (client.get(f"/api/beds{path}").json() for path in ("/bed1/latest", ""))
    with connected(client, "/api/beds/bed1/live") as socket:
        check(socket.receive_json(), TICK)
        check(socket.receive_json(), {"type": "history", "spectra": []})
    check(latest, LATEST)
    assert latest["reasons"].keys() == {k for k, v in latest["values"].items() if v is None}
    summary = {key: LATEST[key] for key in ("source", "values", "verdicts", "alarms")}
    check(beds, [summary | {"id": "bed1", "case": CASE}])

    play(bed, Source(Patient(Scenario(roles=("abp",))).recording(30)), SECONDS, SECONDS + 1)
    case = finish(bed).stem
    tick = replayed(client, case, STARTED + SECONDS)
    check(tick, REPLAYED)
    check(tick, {key: value for key, value in latest.items() if key != "source"})
    ended = ALARM | {"state": "cleared", "message": "MAP below 120 mmHg (case ended)"}
    check(client.get(f"/api/cases/{case}").json()["alarms"], [ALARM, ended])


def test_a_case_of_version_1_is_replayed(tmp_path):
    shutil.copy(VERSION_1, tmp_path / "bed1_old.sqlite")
    tick = replayed(TestClient(monitor_app(service_in(tmp_path))), "bed1_old", STARTED + SECONDS)
    check(tick, REPLAYED | {"alarms": [ALARM | {"state": str}]})


def test_mqtt(tmp_path, mosquitto):
    heard = mosquitto.start().subscribe("willis/#")
    with Publisher(broker_at(mosquitto.url), tmp_path, "http://a:1").running(["bed1"]) as publisher:
        wait_for(lambda: not publisher.trouble)
        bed = monitored(service_in(tmp_path, [publisher]))
        last = wait_for(
            lambda: [m for m in heard.payloads("indices") if m["time"] == LATEST["time"]]
        )
        finish(bed)
    check(last[0], LATEST | {"monitor": str})
    check(wait_for(lambda: heard.payloads("alarms"))[0], ALARM | {"monitor": str})
    check(heard.payloads("status")[0], {"state": "online", "monitor": str, "url": "http://a:1"})
