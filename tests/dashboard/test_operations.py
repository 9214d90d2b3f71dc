"""`/healthz` tells the truth about the engine."""

import asyncio
import threading

import httpx
import pytest

from dashboard.app import monitor_app
from monitor.live import snapshot
from monitor.live.service import Service
from monitor.model.configuration import load
from tests.support.running import wait_for


@pytest.fixture
def service(tmp_path):
    return Service(load(None, {"cases": {"data_dir": tmp_path}}))


def test_it_is_unhealthy_while_starting_stuck_or_failing(service, monkeypatch):
    transport, release = httpx.ASGITransport(monitor_app(service)), threading.Event()

    def get(path):
        return asyncio.run(httpx.AsyncClient(transport=transport).get(f"http://localhost{path}"))

    def says(code, problem=""):
        return get("/healthz").status_code == code and problem in str(service.problems())

    assert says(503, "starting up")
    with service:
        wait_for(lambda: says(200))
        with monkeypatch.context() as patch:
            patch.setattr(snapshot, "STALLED_AFTER_S", 1.5)
            service.beds["bed1"].later(release.wait, 90)
            wait_for(lambda: says(503, "bed1 has stalled"))
            assert "willis_healthy 0.0" in get("/metrics").text
        release.set()
        wait_for(lambda: says(200))
        service.beds["bed1"].later(int, "no number")
        wait_for(lambda: says(503, "Internal fault"))
