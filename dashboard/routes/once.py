"""Carrying out a request once, however often it is sent with the same `key`."""

import asyncio
import hashlib
from collections import OrderedDict
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from typing import Any

from fastapi import Request

_MOST_KEYS = 2000


@dataclass
class _Attempt:
    lock: asyncio.Lock = field(default_factory=asyncio.Lock)
    done: bool = False
    answer: Any = None


class Answers:
    """Remembers the answers to the newest requests that had a key."""

    def __init__(self) -> None:
        self._attempts: OrderedDict[bytes, _Attempt] = OrderedDict()

    async def once(self, name: bytes, work: Callable[[], Awaitable[Any]]) -> Any:
        """Return the first answer that `work` gave under this name. A failure is not kept."""
        attempt = self._attempts.setdefault(name, _Attempt())
        if len(self._attempts) > _MOST_KEYS:
            self._attempts.popitem(last=False)
        async with attempt.lock:
            if not attempt.done:
                attempt.answer, attempt.done = await work(), True
        return attempt.answer


async def once(request: Request, key: str | None, work: Callable[[], Awaitable[Any]]) -> Any:
    """Do the work, unless the same request has been carried out with this key."""
    if key is None:
        return await work()
    # With the body in the name, a key that is used again by mistake cannot swallow another entry.
    name = hashlib.sha256(request.url.path.encode() + await request.body()).digest()
    answers: Answers = request.app.state.answers
    return await answers.once(name, work)
