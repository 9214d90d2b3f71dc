"""From a request to the service, a bed or a case."""

import asyncio
from collections.abc import AsyncIterator, Callable
from concurrent.futures import Future
from pathlib import Path
from typing import Annotated, Any

from fastapi import Depends, HTTPException, Query, Request
from fastapi.requests import HTTPConnection

from monitor.live.bed import Bed
from monitor.live.service import Service
from monitor.live.terms import Terms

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
) -> AsyncIterator[Terms]:
    """Give a command's terms. One that expires is also withdrawn when its sender hangs up."""
    terms = Terms(case, expires)
    if expires is None:
        yield terms
        return
    watching = asyncio.create_task(_withdraw_on_hang_up(request, terms))
    try:
        # After a hang, a request and the news that its sender gave up arrive together.
        await asyncio.sleep(_HANG_UP_S)
        yield terms
    finally:
        watching.cancel()


async def _withdraw_on_hang_up(request: Request, terms: Terms) -> None:
    while (await request.receive())["type"] != "http.disconnect":
        pass
    terms.withdrawn.set()


TheTerms = Annotated[Terms, Depends(_terms)]


async def ask(bed: Bed, terms: Terms, action: Callable[..., Any], *given: Any) -> Any:
    """Have the engine's thread do something to a bed, if the terms still hold by then."""
    done: Future[Any] = Future()
    bed.later(bed.on_terms, terms, action, *given, done=done)
    return await answer(done)
