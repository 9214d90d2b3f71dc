"""From a request to the service, a bed or a case."""

import asyncio
from collections.abc import Callable
from concurrent.futures import Future
from pathlib import Path
from typing import Annotated, Any

from fastapi import Depends, HTTPException, Query, Request
from fastapi.requests import HTTPConnection

from monitor.live.bed import Bed
from monitor.live.service import Service
from monitor.live.terms import Outdated, Terms

_ANSWER_S = 10
_HANG_UP_S = 0.02


async def _service(connection: HTTPConnection) -> Service:
    service: Service = connection.app.state.service
    return service


TheService = Annotated[Service, Depends(_service)]


async def _bed(bed: str, service: TheService) -> Bed:
    if bed not in service.beds:
        raise HTTPException(404, f"there is no such bed; the beds are {', '.join(service.beds)}")
    return service.beds[bed]


def _case_path(case: str, service: TheService) -> Path:
    for bed in service.beds.values():  # so that what was just done can be read back
        bed.snapshot.flush(case)
    if path := service.store.path(case):
        return path
    raise HTTPException(404, "there is no such case")


TheBed = Annotated[Bed, Depends(_bed)]
CasePath = Annotated[Path, Depends(_case_path)]


async def answer(done: Future[Any]) -> Any:
    try:
        return await asyncio.wait_for(asyncio.wrap_future(done), _ANSWER_S)
    except TimeoutError:
        raise HTTPException(503, "the monitor does not answer") from None


async def _terms(
    request: Request,
    case: Annotated[
        str | None,
        Query(max_length=100, description="Refuse unless this case is open; empty for none"),
    ] = None,
    expires: Annotated[
        float | None,
        Query(allow_inf_nan=False, description="Refuse once a tick's `clock` has passed this"),
    ] = None,
) -> Terms:
    if expires is not None:
        # After a hang, a request and the news that its sender gave up arrive together.
        await asyncio.sleep(_HANG_UP_S)
        if await request.is_disconnected():
            raise Outdated("the command was withdrawn")
    return Terms(case, expires)


TheTerms = Annotated[Terms, Depends(_terms)]


async def ask(bed: Bed, terms: Terms, action: Callable[..., Any], *given: Any) -> Any:
    """Have the engine's thread do something to a bed, if the terms still hold by then."""
    done: Future[Any] = Future()
    bed.later(bed.on_terms, terms, action, *given, done=done)
    return await answer(done)
