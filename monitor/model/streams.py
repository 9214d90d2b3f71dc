"""The streams on the network, as `/api/streams` lists them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from pydantic import Field


@dataclass(frozen=True)
class ListedChannel:
    label: str
    unit: str
    role: str | None


@dataclass(frozen=True, kw_only=True)
class ListedStream:
    name: str
    host: str
    bed: str | None
    markers: bool
    rate_hz: float
    silent: bool
    note: Annotated[str, Field(description="Why it, or a part of it, is not used")]
    channels: Sequence[ListedChannel]
