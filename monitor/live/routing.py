"""Which stream plays which role at a bed. Patients must not be mixed, so nothing is guessed."""

import socket
from collections.abc import Container, Mapping
from fnmatch import fnmatchcase

from drivers.lsl.inlet import Stream
from drivers.roles import ROLES
from drivers.source import assign_roles, numbered
from monitor.model.configuration import BedConfig


def bed_of(stream: Stream, bindings: Mapping[str, BedConfig]) -> tuple[str | None, str]:
    """The bed that the settings give a stream to, or why there is none."""
    beds = [bed for bed, binding in bindings.items() if _names(binding, stream)]
    if len(beds) > 1:
        return None, f"the settings give it to several beds: {', '.join(beds)}"
    if not beds:
        return None, "no bed lists it under `streams` in the settings"
    binding = bindings[beds[0]]
    if stream.host != socket.gethostname() and not _matches(binding.hosts, stream.host):
        return None, f"it is on another machine: list {stream.host!r} under the bed's `hosts`"
    return beds[0], ""


def _names(binding: BedConfig, stream: Stream) -> bool:
    return _matches(binding.streams or ["*"], stream.name, stream.source_id)


def _matches(patterns: list[str], *texts: str) -> bool:
    # Only `*` is special: stream names often hold brackets.
    plain = [pattern.lower().replace("[", "[[]").replace("?", "[?]") for pattern in patterns]
    return any(fnmatchcase(text.lower(), pattern) for pattern in plain for text in texts)


class Router:
    """A stream keeps its roles while it is heard. One that competed with it never inherits them."""

    def __init__(self, *, listed: bool) -> None:
        self.routes: dict[str, dict[str, int]] = {}  # by uid: the column of each role
        self.notes: dict[str, str] = {}  # by uid: why it, or a part of it, is not used
        self.conflict = ""
        self._listed = listed  # the settings name this bed's streams, so they belong together
        self._claims: dict[str, tuple[dict[str, int], str]] = {}
        self._barred: dict[object, str] = {}
        self._chosen: Mapping[str, str] = {}

    def forget_rivals(self) -> None:
        self._barred.clear()

    def update(
        self, streams: Mapping[str, Stream], silent: Container[str], chosen: Mapping[str, str]
    ) -> None:
        if chosen != self._chosen:
            self._chosen, self._claims, self._barred = chosen, {}, {}
        self._claims = {uid: self._claims.get(uid) or self._claim(s) for uid, s in streams.items()}
        self.notes = {uid: note for uid, (_, note) in self._claims.items() if note}
        claims = {uid: roles for uid, (roles, _) in self._claims.items() if roles}
        holders = {uid for uid, roles in claims.items() if self.routes.get(uid) == roles}
        barred = {
            uid: why
            for uid in claims.keys() - holders
            if (why := self._barred.get(uid) or self._barred.get(_identity(streams[uid])))
        }
        refused = dict(barred)
        for uid in sorted(claims.keys() - holders - barred.keys()):
            others = [streams[other] for other in claims if other != uid and other not in barred]
            rivals = [other for other in others if self._compete(streams[uid], other, claims)]
            heard = [rival for rival in rivals if rival.uid not in silent]
            if heard:
                refused[uid] = self._refuse(streams[uid], heard[0], claims, holders)
            elif uid in silent and rivals:
                refused[uid] = ""
            else:
                holders -= {rival.uid for rival in rivals}
                refused |= {rival.uid: refused.get(rival.uid, "") for rival in rivals}
        self.routes = {uid: roles for uid, roles in claims.items() if uid not in refused}
        self.notes |= {uid: why or "it is silent" for uid, why in refused.items()}
        self.conflict = next((why for uid, why in refused.items() if why and uid not in silent), "")

    def _claim(self, stream: Stream) -> tuple[dict[str, int], str]:
        if stream.is_text:
            return {}, ""
        # `NAME/LABEL` picks a label in one stream alone. Our own players label by role.
        chosen = {r: label.removeprefix(f"{stream.name}/") for r, label in self._chosen.items()}
        found, ties = assign_roles(stream.labels, {} if stream.run and self._listed else chosen)
        for role, columns in ties.items():
            if not ROLES[role].interchangeable:
                labels = numbered(stream.labels)
                names = " and ".join(repr(labels[column]) for column in columns[:4])
                note = f"{names} could each be {role}: choose one under `channels`"
                return {
                    r: c for r, c in found.items() if r not in ties or ROLES[r].interchangeable
                }, note
        return found, "" if found or stream.run else "none of its labels names a role"

    def _compete(self, one: Stream, other: Stream, claims: Mapping[str, dict[str, int]]) -> bool:
        shared = claims[one.uid].keys() & claims[other.uid].keys()
        return bool(shared) or (one.run != other.run and not self._listed)

    def _refuse(
        self, stream: Stream, rival: Stream, claims: Mapping[str, dict[str, int]], holders: set[str]
    ) -> str:
        shared = ", ".join(role for role in claims[stream.uid] if role in claims[rival.uid])
        cause = f"both offer {shared}" if shared else "are not of the same patient"
        first, second = sorted((stream.name, rival.name))
        why = f"{first!r} and {second!r} {cause}: choose one in the set-up or the settings"
        if rival.uid in holders:
            self._barred[stream.uid] = why
            if _identity(stream) != _identity(rival):
                self._barred[_identity(stream)] = why
        return why


def _identity(stream: Stream) -> tuple[str, str, str]:
    return stream.name, stream.source_id, stream.host
