"""Browsers' logins. Each has a cookie of its own, which holds until it logs out.

A cookie is a session's name, signed with the token. So a restart logs no screen out, and only the
names of the sessions that have ended need to be kept.
"""

import asyncio
import contextlib
import hashlib
import hmac
import logging
import secrets
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

_ROUNDS = 100_000  # so that it is slow to guess a token by a cookie
_SHARED = "shared-"  # before the name of the one session that all of a token's logins once had

log = logging.getLogger(__name__)


class Session(NamedTuple):
    name: str
    role: str

    @property
    def shared(self) -> bool:
        """Whether its cookie is from an earlier Willis, which gave every browser the same."""
        return self.name.startswith(_SHARED)


class Sessions:
    """Makes and checks cookies. `file` keeps the ended sessions across restarts."""

    def __init__(self, tokens: Mapping[str, str], file: Path | None) -> None:
        self._keys = {role: _stretched(token, b"willis session") for role, token in tokens.items()}
        self._shared = {role: _stretched(t, b"willis login").hex() for role, t in tokens.items()}
        self._file = file if tokens else None
        self._ended = self._read()
        self._watchers: dict[asyncio.Event, str] = {}

    def cookie(self, role: str, before: Session | None) -> str:
        """Return a login's cookie. A browser keeps its session, so one Log out ends all it had."""
        name = before.name if before and not before.shared else secrets.token_hex(16)
        return self._signed(name, role)

    def session(self, cookie: str) -> Session | None:
        """Return the session that a cookie was made for, even if it has ended."""
        name, given = cookie.partition(".")[0], cookie.encode(errors="replace")
        for role, shared in self._shared.items():
            if secrets.compare_digest(self._signed(name, role).encode(errors="replace"), given):
                return Session(name, role)
            if secrets.compare_digest(shared.encode(), given):
                return Session(_SHARED + hashlib.sha256(given).hexdigest(), role)
        return None

    def has_ended(self, session: Session) -> bool:
        return session.name in self._ended

    async def end(self, session: Session) -> None:
        self._ended.add(session.name)
        for ended, name in self._watchers.items():
            if name == session.name:
                ended.set()
        await asyncio.to_thread(self._save, set(self._ended))

    @contextlib.contextmanager
    def watching(self, session: Session) -> Iterator[asyncio.Event]:
        """Give an event that is set when the session ends."""
        ended = asyncio.Event()
        self._watchers[ended] = session.name
        try:
            yield ended
        finally:
            del self._watchers[ended]

    def _signed(self, name: str, role: str) -> str:
        signature = hmac.digest(self._keys[role], name.encode(errors="replace"), "sha256")
        return f"{name}.{signature.hex()}"

    def _read(self) -> set[str]:
        try:
            return set(self._file.read_text("ascii", "replace").split()) if self._file else set()
        except FileNotFoundError:
            return set()
        except OSError as error:
            log.error("cookies that were logged out may act again: %s", error)
            return set()

    def _save(self, ended: set[str]) -> None:
        """Append what the file lacks. Another server may share it, or it may have been deleted."""
        if not self._file:
            return
        lines = "".join(f"\n{name}" for name in ended - self._read())
        try:
            self._file.parent.mkdir(parents=True, exist_ok=True)
            with self._file.open("a", encoding="ascii", errors="replace") as file:
                file.write(lines)
        except OSError as error:
            log.error("a Log out holds only until the next start: %s", error)


def _stretched(token: str, purpose: bytes) -> bytes:
    return hashlib.pbkdf2_hmac("sha256", token.encode(), purpose, _ROUNDS)
