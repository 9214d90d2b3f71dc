import pytest

from drivers.broker import broker_at
from drivers.errors import InputError


@pytest.mark.parametrize(
    ("url", "shown"),
    [
        ("mqtt://ward", "mqtt://ward:1883"),
        ("mqtts://ward/", "mqtts://ward:8883"),
        ("mqtt://nurse:hunter2@[::1]:1999", "mqtt://[::1]:1999"),
    ],
)
def test_an_address_is_shown_without_its_credentials(url, shown):
    broker = broker_at(url)
    assert str(broker) == shown
    assert "hunter2" not in repr(broker)


def test_the_url_beats_the_environment_which_beats_the_settings(monkeypatch):
    assert broker_at("mqtt://ward", "file", "one").password == "one"
    monkeypatch.setenv("WILLIS_MQTT_PASSWORD", "two")
    assert broker_at("mqtt://ward", "file", "one").password == "two"
    broker = broker_at("mqtt://a%40b:p%2Fq@ward", "file", "one")
    assert (broker.username, broker.password) == ("a@b", "p/q")


@pytest.mark.parametrize(
    "url",
    [
        "ward:1883",
        "http://a:hunter2@ward",
        "mqtt://a:hunter2@",
        "mqtt://a:hunter2@ward:99999",
        "mqtt://a:hunter2@ward:0",
        "mqtt://a:hunter2/x@ward",
        "mqtt://a:1#hunter2@ward",
        "mqtt://:hunter2@ward",
        "mqtt://[ward",
        "mqtt://two..dots",
    ],
)
def test_a_wrong_address_is_refused_without_repeating_it(url):
    with pytest.raises(InputError, match="the broker's") as refusal:
        broker_at(url)
    assert "hunter2" not in str(refusal.value)


def test_a_certificate_must_be_readable_and_be_used(tmp_path):
    with pytest.raises(InputError, match="cannot be read"):
        broker_at("mqtts://ward", ca_certificate=tmp_path / "absent.pem")
    with pytest.raises(InputError, match="write mqtts://"):
        broker_at("mqtt://ward", ca_certificate=tmp_path / "absent.pem")
