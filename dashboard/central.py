"""The central view's web application: every bed on a broker. It can change nothing."""

import time
from typing import Any

from fastapi import FastAPI, Request, Response
from pydantic import BaseModel, Field

from dashboard import supervision
from dashboard.page import add_page
from dashboard.supervision import Exposition, Health, metric
from monitor.central.ward import Ward, WardBed
from monitor.model.version import VERSION


class WardView(BaseModel):
    beds: list[WardBed]
    trouble: str | None = Field(description="Why the broker cannot be heard")
    ignored: str | None = Field(description="What was wrong with a message of the last minute")


def central_app(ward: Ward) -> FastAPI:
    app = FastAPI(title="Willis central", version=VERSION, docs_url=None, redoc_url=None)

    @app.get("/api/beds", response_model=list[WardBed])
    async def beds() -> Any:
        """The worst first."""
        return ward.beds(time.monotonic())

    @app.get("/api/ward", response_model=WardView)
    async def view() -> Any:
        """All that the page shows."""
        now = time.monotonic()
        return {"beds": ward.beds(now), "trouble": ward.trouble, "ignored": ward.refusal(now)}

    @app.get("/healthz", responses={503: {"model": Health}})
    async def health(request: Request, response: Response) -> Health:
        """200 only while the broker is heard."""
        problems = [f"no broker: {ward.trouble}"] if ward.trouble else []
        ignored = ward.refusal(time.monotonic())
        return supervision.health(request, response, problems, [ignored] if ignored else [])

    @app.get("/metrics", response_class=Exposition)
    async def metrics(request: Request) -> Exposition:
        """For Prometheus. It holds no value of a patient."""
        online = [bed.online for bed in ward.beds(time.monotonic())]
        states = {"online": online.count(True), "offline": online.count(False)}
        found = [
            metric("healthy", "1 while /healthz gives 200", not ward.trouble),
            metric("beds", "Beds on the view", states, "state"),
            metric("mqtt_received_total", "Used, or why not", dict(ward.counts), "outcome"),
        ]
        return supervision.exposition(request, found)

    add_page(app, "central.html")
    return app
