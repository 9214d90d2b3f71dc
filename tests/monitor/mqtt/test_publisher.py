"""The publisher against a real Mosquitto."""

import signal

import numpy as np
import pytest

from drivers.broker import broker_at
from monitor.mqtt.publisher import Publisher
from tests.support import states
from tests.support.broker import mosquitto as mosquitto
from tests.support.running import wait_for

URL = "http://theatre-1:8000"


def publishing(folder, url, *credentials, beds=("a",)):
    return Publisher(broker_at(url, *credentials), folder, URL).running(beds)


def trouble_of(publisher):
    wait_for(lambda: publisher.counts["failures"])
    return publisher.trouble


def first_arrivals(subscriber):
    """Checks too that a repeat is the same change."""
    first = {}
    for change in subscriber.payloads("alarms"):
        del change["monitor"]
        assert first.setdefault(change["change_id"], change) == change
    return list(first)


def test_each_bed_has_its_topics_over_tls_with_a_password(mosquitto, tmp_path):
    mosquitto.require_password("willis", "hunter2")
    latest = states.state(states.tick({"map": np.nan})).latest
    authority = mosquitto.require_tls()
    heard = mosquitto.start().subscribe("willis/#")
    with publishing(tmp_path, mosquitto.url, "willis", "hunter2", authority, beds="ab") as sender:
        wait_for(lambda: not sender.trouble)
        wait_for(lambda: sender.result("a", latest) or heard.payloads("a/indices"))
        sender.alarm("b", states.change(1))
        wait_for(lambda: heard.payloads("b/alarms"))
    assert heard.payloads("a/indices")[0]["values"]["map"] is None
    assert not list((tmp_path / "outbox").glob("*"))
    assert heard.payloads("a/status")[0]["state"] == "online"
    late = mosquitto.subscribe("willis/+/status")
    for status in wait_for(lambda: len(found := late.payloads()) >= 2 and found):
        assert (status["state"], status["reason"], status["url"]) == ("offline", "stopped", URL)


def test_a_wrong_password_is_reported_and_loses_nothing(mosquitto, tmp_path, caplog):
    mosquitto.require_password("willis", "hunter2")
    heard = mosquitto.start().subscribe("willis/+/alarms")
    with publishing(tmp_path, mosquitto.url, "willis", "hunter3") as sender:
        sender.alarm("a", states.change(1))
        assert "refuses the user name or password" in trouble_of(sender)
    assert "refuses the user name" in caplog.text and "hunter3" not in caplog.text
    with publishing(tmp_path, mosquitto.url, "willis", "hunter2"):
        assert wait_for(lambda: first_arrivals(heard)) == ["1"]


# paho leaves the socket of a failed handshake to the garbage collector.
@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_a_broker_with_an_unknown_certificate_is_not_trusted(mosquitto, tmp_path):
    mosquitto.require_tls()
    with publishing(tmp_path, mosquitto.start().url) as sender:
        assert "certificate verify failed" in trouble_of(sender)


def test_a_change_that_the_access_list_refuses_is_kept(mosquitto, tmp_path):
    (tmp_path / "rights").write_text("topic readwrite willis/+/status\n")
    mosquitto.settings["acl_file"] = tmp_path / "rights"
    with publishing(tmp_path, mosquitto.start().url) as sender:
        sender.alarm("a", states.change(1))
        wait_for(lambda: sender.trouble == "this user may not write willis/a/alarms")
    assert len(sender.outbox) == 1


def test_the_late_will_of_an_earlier_run_is_overwritten(mosquitto, tmp_path):
    heard = mosquitto.start().subscribe("willis/a/status")
    with publishing(tmp_path, mosquitto.url) as sender:
        wait_for(lambda: not sender.trouble)
        mosquitto.publish("willis/a/status", {"state": "offline", "monitor": "earlier"}, "-r")
        states = ["online", "offline", "online"]
        wait_for(lambda: [status["state"] for status in heard.payloads()][-3:] == states)


def test_neither_a_frozen_broker_nor_a_failed_disk_loses_a_change(mosquitto, tmp_path):
    (tmp_path / "outbox").touch()
    heard = mosquitto.start().subscribe("willis/+/alarms")
    with publishing(tmp_path, mosquitto.url) as sender:
        wait_for(lambda: not sender.trouble)
        mosquitto.process.send_signal(signal.SIGSTOP)
        names = [str(number) for number in range(120)]
        for name in names:
            sender.alarm("a", states.change(name))
        wait_for(lambda: sender.trouble == "the broker does not answer; they wait in memory only")
        mosquitto.process.send_signal(signal.SIGCONT)
        wait_for(lambda: first_arrivals(heard) == names)


def test_100_changes_arrive_in_order_though_broker_and_monitor_are_killed(mosquitto, processes):
    times = np.arange(0, 60, 0.02)
    pressure = 90 + 20 * np.sin(7.5 * times + np.sin(times)) + 3 * np.sin(0.4 * times)
    table, settings = processes.folder / "pressure.csv", processes.folder / "willis.toml"
    np.savetxt(table, np.c_[times, pressure], "%.3f", ",", header="time,abp", comments="")
    settings.write_text("[alarms]\nmap_high = 70\nmap_delay_s = 0\n")
    heard = mosquitto.start().subscribe("willis/replay/alarms")
    statuses = mosquitto.subscribe("willis/replay/status")
    options = [table, "--loop", "--speed", 20, "--config", settings, "--mqtt", mosquitto.url]

    def is_on(name):
        return lambda latest: any(alarm["id"] == name for alarm in latest["alarms"])

    def change(count):
        for _ in range(count // 3):
            monitor.until(is_on("map_high"))
            monitor.request("POST", "acknowledge").raise_for_status()
            monitor.request("POST", "standby", json={"seconds": 1}).raise_for_status()
        monitor.until(is_on("map_high"))

    def recorded():
        """Each once: a new case begins by noting the alarms that are on."""
        cases = [monitor.get(f"/api/cases/{c['id']}") for c in reversed(monitor.get("/api/cases"))]
        return list(dict.fromkeys(a["change_id"] for case in cases for a in case["alarms"]))

    monitor = processes.monitor("replay", *options)
    change(36)
    mosquitto.kill()
    monitor.until(is_on("broker_absent"))
    change(36)
    assert monitor.request("GET", "/healthz").json()["warnings"][0].startswith("replay: Alarms")
    newest = recorded()[-1]
    wait_for(lambda: any(newest in f.read_text() for f in monitor.data_dir.glob("outbox/*")))
    monitor.process.kill()
    monitor.process.wait()
    monitor = processes.monitor("replay", *options)
    change(15)
    mosquitto.start()
    change(15)
    monitor.until(lambda latest: not is_on("broker_absent")(latest))
    expected = recorded()
    assert len(expected) >= 100
    wait_for(lambda: set(expected) <= set(first_arrivals(heard)))
    assert [name for name in first_arrivals(heard) if name in expected] == expected

    monitor.process.kill()
    wait_for(lambda: statuses.payloads()[-1].get("reason") == "lost")
