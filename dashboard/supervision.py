"""Health and metrics, in the form that the monitor and the central view share."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal

from fastapi import Request, Response
from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import Metric
from pydantic import BaseModel, Field

from monitor.model.version import VERSION


class Health(BaseModel):
    status: Literal["ok", "unhealthy"]
    problems: list[str] = Field(description="Why it is unhealthy. Empty without a token")
    warnings: list[str] = Field(description="Faults that a restart would not cure. Likewise")
    version: str


class Exposition(Response):
    media_type = "text/plain; version=0.0.4; charset=utf-8"


def health(
    request: Request, response: Response, problems: list[str], warnings: list[str]
) -> Health:
    """Anyone may ask, but the reasons name beds, so only the holder of a token gets them."""
    response.status_code = 503 if problems else 200
    trusted = bool(getattr(request.state, "role", None))
    return Health(
        status="unhealthy" if problems else "ok",
        problems=problems if trusted else [],
        warnings=warnings if trusted else [],
        version=VERSION,
    )


def metric(name: str, meaning: str, values: float | Mapping[Any, float], label: str = "") -> Metric:
    """A name that ends in `_total` is a counter. With a `label`, the values are keyed by it."""
    kind = "counter" if name.endswith("_total") else "gauge"
    family = Metric(f"willis_{name}".removesuffix("_total"), meaning, kind)
    for key, value in values.items() if isinstance(values, Mapping) else [("", values)]:
        family.add_sample(f"willis_{name}", {label: str(key)} if label else {}, value)
    return family


def exposition(request: Request, metrics: Iterable[Metric]) -> Exposition:
    refusals = getattr(request.app.state, "refusals", {})
    refused = metric("http_refusals_total", "Refused by access or by a limit", refusals, "status")

    class Collected:
        def collect(self) -> list[Metric]:
            return [*metrics, refused]

    registry = CollectorRegistry()
    registry.register(Collected())
    ProcessCollector(registry=registry)
    return Exposition(generate_latest(registry))
