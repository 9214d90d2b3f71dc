"""How much a client may ask. Each limit is far above real use, and refuses before any work."""

import asyncio
import time
from typing import Any

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from uvicorn.protocols.http.h11_impl import H11Protocol

LARGEST_BODY = 1_000_000
MOST_WEBSOCKETS = 200
MOST_CONNECTIONS, MOST_FROM_ONE_ADDRESS = 800, 400  # below the usual limit of 1,024 open files
PATIENCE_S = 10.0
# For each address: so many a second, after a burst of so many.
RATES = {"requests": (2000, 4000), "changes": (50, 500), "wrong tokens": (1, 100)}
_MOST_ADDRESSES = 10_000
_SOON = {"retry-after": "1"}
_CLOSE = {"connection": "close"}


class Refused(Exception):
    def __init__(self, status: int, why: str, headers: dict[str, str] | None = None) -> None:
        super().__init__(why)
        self.status, self.headers = status, headers


class Limits:
    def __init__(self) -> None:
        self._allowances: dict[tuple[str, str], tuple[float, float]] = {}  # what is left, and when
        self._websockets = 0

    def count(self, client: str, kind: str, cost: int = 1) -> None:
        (rate, burst), now = RATES[kind], time.monotonic()
        left, then = self._allowances.pop((client, kind), (burst, now))
        left = min(left + rate * (now - then), burst)
        self._allowances[client, kind] = (left - cost if left >= 1 else left), now
        if len(self._allowances) > _MOST_ADDRESSES:
            del self._allowances[next(iter(self._allowances))]  # the longest unheard
        if left < 1:
            raise Refused(429, f"too many {kind}: the limit is {rate} a second", _SOON)

    async def serve(self, app: ASGIApp, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            unread = [await _whole_body(scope, receive)]

            async def receiving() -> Message:
                return unread.pop() if unread else await receive()

            return await app(scope, receiving, send)
        if self._websockets >= MOST_WEBSOCKETS:
            raise Refused(503, f"{MOST_WEBSOCKETS} pages are open, which is the limit", _SOON)
        self._websockets += 1
        try:
            await app(scope, receive, send)
        finally:
            self._websockets -= 1


async def _whole_body(scope: Scope, receive: Receive) -> Message:
    declared, body = int(Headers(scope=scope).get("content-length", 0)), bytearray()
    try:
        async with asyncio.timeout(PATIENCE_S):
            while max(declared, len(body)) <= LARGEST_BODY:
                message = await receive()
                if message["type"] != "http.request":
                    return message
                body += message.get("body", b"")
                if not message.get("more_body") and len(body) <= LARGEST_BODY:
                    return {"type": "http.request", "body": bytes(body)}
    except TimeoutError:
        raise Refused(408, f"the request took over {PATIENCE_S:g} s to arrive", _CLOSE) from None
    raise Refused(413, f"the request is over the limit of {LARGEST_BODY} bytes")


class LimitedConnection(H11Protocol):
    """uvicorn would let one address take every connection, and wait for ever for its requests."""

    def connection_made(self, transport: Any) -> None:
        super().connection_made(transport)
        peers = [getattr(other, "client", None) for other in self.connections]
        own = sum(peer[0] == self.client[0] for peer in peers if peer and self.client)
        if len(peers) > MOST_CONNECTIONS or own > MOST_FROM_ONE_ADDRESS:
            transport.abort()
        self._timer = self.loop.call_later(PATIENCE_S, self._close_if_idle, None)

    def connection_lost(self, exc: Exception | None) -> None:
        self._timer.cancel()
        super().connection_lost(exc)

    def _close_if_idle(self, answered_before: object) -> None:
        if self not in self.connections:  # it has become a websocket
            return
        busy = self.cycle and not self.cycle.response_complete
        if not busy and self.cycle is answered_before:
            self.transport.close()
        else:
            answered = None if busy else self.cycle
            self._timer = self.loop.call_later(PATIENCE_S, self._close_if_idle, answered)
