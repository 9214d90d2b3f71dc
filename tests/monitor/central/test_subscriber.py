"""A ward that is fed by a real Mosquitto."""

from drivers import broker
from monitor.central.subscriber import watching
from tests.support.broker import mosquitto as mosquitto
from tests.support.running import wait_for


def test_a_large_message_is_counted_and_a_huge_one_is_never_read(mosquitto, monkeypatch):
    monkeypatch.setattr(broker, "LARGEST_PACKET", 400_000)
    with watching(broker.broker_at(mosquitto.start().url)) as ward:
        wait_for(lambda: not ward.trouble)
        for size in (300_000, 500_000):
            mosquitto.publish("willis/a/indices", bytes(size))
        mosquitto.publish("willis/a/status", {"state": "online"})
        wait_for(lambda: ward.counts["used"])
    assert ward.counts == {"oversized": 1, "used": 1}
