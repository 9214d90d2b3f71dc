"""Who may see and who may act. It stands in front of every route, so a new one is closed too."""

import asyncio
import contextlib
import ipaddress
import logging
import os
import re
import secrets
import socket
import time
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import JSONResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from dashboard.access_limits import Limits, Refused
from dashboard.access_sessions import Session, Sessions
from drivers.errors import InputError
from monitor.model.configuration import Server

_SHORTEST_TOKEN = 16
_LOG_EVERY_S = 60.0
_ENDED_SESSIONS = "logged-out.txt"  # in the data folder
_LOGGED_OUT = {"type": "websocket.close", "code": 1008, "reason": "logged out"}
_HOST = re.compile(r"(?:\[(?P<six>[0-9a-f:.]+)\]|(?P<name>[\w.-]+))(?::(?P<port>\d{1,5}))?", re.A)
_HEADERS = {
    # plotly.js styles its charts inline, and saves them as images through data: and blob:.
    "content-security-policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data: blob:; object-src 'none'; base-uri 'none'; form-action 'self'; "
    "frame-ancestors 'none'",
    "x-content-type-options": "nosniff",
    "x-frame-options": "DENY",
    "referrer-policy": "same-origin",
    "cross-origin-resource-policy": "same-origin",
}

log = logging.getLogger(__name__)


def is_loopback(host: str) -> bool:
    address = _address(host)
    return address.is_loopback if address else host.lower() == "localhost"


def tokens(settings: Server) -> dict[str, str]:
    """By role. There may be none on loopback alone."""
    given = {"view": settings.view_token, "control": settings.control_token}
    found = {
        role: os.environ.get(f"WILLIS_{role.upper()}_TOKEN")
        or (secret.get_secret_value() if secret else "")
        for role, secret in given.items()
    }
    if not any(found.values()) and is_loopback(settings.host):
        return {}
    usable = {token for token in found.values() if re.fullmatch(r"[!-~]+", token)}
    if len(usable) < 2 or min(map(len, usable)) < _SHORTEST_TOKEN:
        cause = "a login" if is_loopback(settings.host) else f"listening on {settings.host}"
        raise InputError(
            f"{cause} needs two different tokens of {_SHORTEST_TOKEN} or more ASCII characters "
            "without spaces; set WILLIS_VIEW_TOKEN and WILLIS_CONTROL_TOKEN, each to the output "
            "of `openssl rand -hex 16`"
        )
    return found


class Access:
    """ASGI middleware. It leaves the caller's role, or None, in `request.state.role`."""

    def __init__(self, app: ASGIApp, settings: Server, folder: Path | None = None) -> None:
        """Without a `folder`, a Log out holds only until the next start."""
        self.refusals = Counter[int]()  # by HTTP status
        self._app, self._limits = app, Limits()
        self._tokens = tokens(settings)
        self._sessions = Sessions(self._tokens, folder / _ENDED_SESSIONS if folder else None)
        self._loopback = is_loopback(settings.host)
        public = urlsplit(settings.public_url or "")
        own = [] if self._loopback else [settings.host, socket.gethostname()]
        self._names = {name.lower() for name in (*settings.names, *own, public.hostname) if name}
        self._public_origin = f"{public.scheme}://{public.netloc}".lower()
        self._logged: dict[int, float] = {}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await self._app(scope, receive, send)
        request, method = HTTPConnection(scope), scope.get("method", "GET")
        client = request.client.host if request.client else ""
        changing, send = method not in ("GET", "HEAD"), _with_headers(send, scope["path"])
        try:
            self._limits.count(client, "requests")
            cookie = f"willis_{self._check_site(request)}"  # browsers share cookies among ports
            session = self._sessions.session(request.cookies.get(cookie, ""))
            session = None if session and self._sessions.has_ended(session) else session
            role = request.state.role = self._role(request, client, session)
            if (scope["type"], scope["path"], method) == ("http", "/api/login", "GET"):
                return await self._describe(request, cookie, role, session)(scope, receive, send)
            if (scope["path"], method) == ("/login", "DELETE"):
                return await (await self._log_out(client, cookie, session))(scope, receive, send)
            if role is None and (changing or not _is_open(scope)):
                raise Refused(401, "this needs a valid token", {"www-authenticate": "Bearer"})
            if (scope["path"], method) == ("/login", "POST"):
                response = Response(status_code=204)
                self._log_in(request, response, cookie, role, session)
                return await response(scope, receive, send)
            if changing and role != "control":
                raise Refused(403, "this needs the control token; you have the one for viewing")
            if changing:
                self._limits.count(client, "changes")
            if session and scope["type"] == "websocket":
                return await self._serve_until_logged_out(session, scope, receive, send)
            await self._limits.serve(self._app, scope, receive, send)
        except Refused as refused:
            self._note(refused, client)
            response = JSONResponse({"detail": str(refused)}, refused.status, refused.headers)
            await response(scope, receive, send)

    def _check_site(self, request: HTTPConnection) -> str:
        """Keeps out other sites' pages, also under a name that they point here. Gives the port."""
        host, origin = request.headers.get("host", "").lower(), request.headers.get("origin")
        match = _HOST.fullmatch(host)
        name = match["six"] or match["name"] if match else ""
        known = name in self._names or is_loopback(name) or (_address(name) and not self._loopback)
        if not (match and known):
            raise Refused(403, "this host name is not known; list it under `names` in `[server]`")
        own = (f"http://{host}", f"https://{host}", self._public_origin)
        embedded = (  # an image or a script tag sends no Origin
            request.headers.get("sec-fetch-site") in ("cross-site", "same-site")
            and request.headers.get("sec-fetch-dest") != "document"
            and request.scope["type"] == "http"
        )
        if embedded or (origin is not None and origin.lower() not in own):
            raise Refused(403, "requests from the pages of another site are refused")
        return match["port"] or ""

    def _role(self, request: HTTPConnection, client: str, session: Session | None) -> str | None:
        if not self._tokens:
            return "control"
        scheme, _, token = request.headers.get("authorization", "").partition(" ")
        if scheme.lower() != "bearer":
            return session.role if session else None
        # Even the right token has to wait, or guessing would go on. A logged-in screen does not.
        self._limits.count(client, "wrong tokens", cost=0)
        role = _holder(self._tokens, token.strip())
        if role is None:
            self._limits.count(client, "wrong tokens")
        return role

    def _describe(
        self, request: HTTPConnection, cookie: str, role: str | None, session: Session | None
    ) -> Response:
        """Tell a page what it may do. A cookie that browsers share is replaced by its own."""
        given = request.cookies.get(cookie)
        unknown = bool(self._tokens and given and not self._sessions.session(given))
        answer = {"required": bool(self._tokens), "role": role, "unknown_cookie": unknown}
        response = JSONResponse(answer)
        if session and session.shared:
            self._log_in(request, response, cookie, session.role, session)
        return response

    def _log_in(
        self,
        request: HTTPConnection,
        response: Response,
        cookie: str,
        role: str | None,
        before: Session | None,
    ) -> None:
        if role in self._tokens:
            value, secure = self._sessions.cookie(role, before), request.scope["scheme"] == "https"
            response.set_cookie(cookie, value, secure=secure, httponly=True, samesite="strict")

    async def _log_out(self, client: str, cookie: str, session: Session | None) -> Response:
        if session:
            self._limits.count(client, "changes")
            await self._sessions.end(session)
        response = Response(status_code=204)
        response.delete_cookie(cookie)
        return response

    async def _serve_until_logged_out(
        self, session: Session, scope: Scope, receive: Receive, send: Send
    ) -> None:
        with self._sessions.watching(session) as ended:
            serving = asyncio.create_task(self._limits.serve(self._app, scope, receive, send))
            waiting = asyncio.create_task(ended.wait())
            try:
                await asyncio.wait([serving, waiting], return_when=asyncio.FIRST_COMPLETED)
            finally:
                serving.cancel()
                waiting.cancel()
                await asyncio.wait([serving, waiting])
        if serving.cancelled():
            with contextlib.suppress(OSError, RuntimeError):  # the browser has closed it just now
                await send(_LOGGED_OUT)
        else:
            serving.result()  # raises its refusal, if it had one

    def _note(self, refused: Refused, client: str) -> None:
        """Nothing of the request is logged: any part of it may hold a token."""
        self.refusals[refused.status] += 1
        now, count = time.monotonic(), self.refusals[refused.status]
        if count == 1 or now - self._logged[refused.status] > _LOG_EVERY_S:
            self._logged[refused.status] = now
            log.warning("refused %s (%d of this kind so far): %s", _address(client), count, refused)


def _is_open(scope: Scope) -> bool:
    """The page's own files hold no data."""
    path = scope["path"]
    return scope["type"] == "http" and (path in ("/", "/healthz") or path.startswith("/static/"))


def _holder(known: Mapping[str, str], shown: str) -> str | None:
    given = shown.encode(errors="replace")
    return next((r for r, s in known.items() if secrets.compare_digest(s.encode(), given)), None)


def _address(text: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    with contextlib.suppress(ValueError):
        return ipaddress.ip_address(text)
    return None


def _with_headers(send: Send, path: str) -> Send:
    caching = "no-cache" if path.startswith("/static/") else "no-store"

    async def sending(message: Message) -> None:
        if message["type"] == "http.response.start":
            headers = MutableHeaders(scope=message)
            for name, value in (_HEADERS | {"cache-control": caching}).items():
                headers.setdefault(name, value)
        await send(message)

    return sending
