"""The streams on the network, as `/api/streams` lists them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from pydantic import Field


@dataclass(frozen=True)
class ListedChannel:
    """Describes one channel of a stream, and how it is used."""

    label: str
    unit: str
    role: str | None
    raw: Annotated[float | None, Field(description="The mean of its last seconds, as sent")] = None
    value: Annotated[float | None, Field(description="The same in its role's unit")] = None
    question: Annotated[str, Field(description="What the user should say of its unit")] = ""


@dataclass(frozen=True, kw_only=True)
class ListedStream:
    """Describes one stream on the network."""

    name: str
    host: str
    bed: str | None
    markers: bool
    rate_hz: float
    silent: bool
    note: Annotated[str, Field(description="Why it, or a part of it, is not used")]
    channels: Sequence[ListedChannel]
