"""From a request to the service, a bed or a case."""

import asyncio
from collections.abc import Callable
from concurrent.futures import Future
from pathlib import Path
from typing import Annotated, Any

from fastapi import Depends, HTTPException
from fastapi.requests import HTTPConnection

from monitor.live.bed import Bed
from monitor.live.service import Service

_ANSWER_S = 10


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


async def ask(bed: Bed, action: Callable[..., Any], *given: Any) -> Any:
    """Have the engine's thread do something to a bed."""
    done: Future[Any] = Future()
    bed.later(action, *given, done=done)
    return await answer(done)
