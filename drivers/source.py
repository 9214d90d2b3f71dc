"""A recording seen as roles: which trace plays which, and its values in the role's unit."""

from collections import Counter
from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from drivers.arrays import Floats, Samples
from drivers.errors import InputError
from drivers.recording import HIGHEST_RATE, LONGEST_SECONDS, Recording, Trace
from drivers.roles import ROLES, role_of, split_unit
from drivers.units import evident_unit, factor_for, is_unstated


@dataclass(frozen=True)
class Channel:
    label: str
    unit: str
    rate_hz: float


class Source:
    """Signals by role. `labels` and `units` are the user's choices, which beat the file's."""

    def __init__(
        self,
        recording: Recording,
        labels: Mapping[str, str] | None = None,
        units: Mapping[str, str] | None = None,
    ) -> None:
        self.events = recording.events
        self._units_are_sure = recording.units_are_sure
        self.warnings = list(recording.warnings)
        self.channels: dict[str, Channel] = {}
        self._traces: dict[str, tuple[Trace, float]] = {}
        traces, given = recording.traces, [trace.label for trace in recording.traces]
        empty = {index for index, trace in enumerate(traces) if not trace.end > 0}
        filled = set(range(len(traces))) - empty
        found, rivals = assign_roles(given, labels or {}, without=empty)
        silent = assign_roles(given, labels or {}, without=filled)[0]
        names = numbered(given)
        listing = _listing([names[index] for index in sorted(filled)])
        self.warnings += [
            f"{names[index]!r} holds no samples"
            for role, index in silent.items()
            if role not in found
        ]
        for role, label in (labels or {}).items():
            if role not in found and role not in silent:
                raise InputError(f"no channel is labelled {label!r}; {listing}")
        for role, indices in rivals.items():
            self._settle(role, {names[index]: given[index] for index in indices})
        for role, index in found.items():
            self._add(role, traces[index], (units or {}).get(role))
        if not self.channels:
            cause = "; ".join(["no channel that Willis can use", *self.warnings, listing])
            raise InputError(f"{cause}. Name one with --channel ROLE=LABEL, as in --channel abp=P1")
        self.duration = max(trace.end for trace, _ in self._traces.values())
        if self.duration > LONGEST_SECONDS:
            raise InputError(
                f"the recording spans {self.duration / 86400:.0f} days and the limit is 31; "
                "check its time column, or give the rate with --rate HZ"
            )

    def read(self, role: str, start: float, end: float) -> Samples:
        trace, factor = self._traces[role]
        times, values = trace.read(start, end)
        # A strided array would make each kernel compile a second time.
        return Samples(times, np.ascontiguousarray(values) if factor == 1 else values * factor)

    def pieces(self, seconds: float = 60.0) -> Iterator[tuple[float, dict[str, Samples]]]:
        """The whole recording, a piece at a time, each with the time at which it ends."""
        for start in np.arange(0.0, self.duration, seconds).tolist():
            piece = {role: self.read(role, start, start + seconds) for role in self.channels}
            yield min(start + seconds, self.duration), piece

    def _settle(self, role: str, labels: dict[str, str]) -> None:
        """`labels` are as the file has them, each under the name that picks it."""
        names = ", ".join(repr(name) for name in list(labels)[:8])
        cure = f"choose with --channel {role}=LABEL"
        if len(set(labels.values())) > 1 and not ROLES[role].interchangeable:
            raise InputError(f"{names} could each be the {ROLES[role].title} signal; {cure}")
        self.warnings.append(f"of {names}, the first is used as {role}; {cure}")

    def _add(self, role: str, trace: Trace, chosen_unit: str | None) -> None:
        if not 0 <= trace.rate <= HIGHEST_RATE:
            raise InputError(
                f"{trace.label!r} has a rate of {trace.rate:g} Hz and the limit is "
                f"{HIGHEST_RATE:g}; check the time column, or give the rate with --rate HZ"
            )
        unit = chosen_unit or trace.unit or split_unit(trace.label)[1]
        cure = f"set its unit with --unit {role}=UNIT"
        if factor_for(role, unit) is None:
            cause = f"{trace.label!r} is in {unit!r}, which is no unit of {ROLES[role].title}"
            if chosen_unit:
                raise InputError(f"{cause}; use {ROLES[role].unit} or one that converts to it")
            self.warnings.append(f"{cause}, so it is left out; {cure}")
            return
        evident = None if self._units_are_sure else evident_unit(role, _glimpse(trace))
        if evident and is_unstated(unit):
            unit = evident
            self.warnings.append(f"{trace.label!r} has no unit; its values say {unit}, or {cure}")
        elif evident and factor_for(role, unit) == 1:
            self.warnings.append(f"{trace.label!r} says {unit} but looks like {evident}; {cure}")
        self._traces[role] = trace, factor_for(role, unit) or 1.0
        self.channels[role] = Channel(trace.label, ROLES[role].unit, trace.rate)


def numbered(labels: Sequence[str]) -> list[str]:
    """Equal labels become `ECG#1` and `ECG#2`, so that the user can choose between them."""
    keys, seen = [label.strip().lower() for label in labels], Counter[str]()
    totals, names = Counter(keys), []
    for label, key in zip(labels, keys, strict=True):
        seen[key] += 1
        names.append(f"{label.strip()}#{seen[key]}" if totals[key] > 1 else label)
    return names


def assign_roles(
    labels: Sequence[str], chosen: Mapping[str, str], without: Container[int] = ()
) -> tuple[dict[str, int], dict[str, list[int]]]:
    """The position of each role's label, and the roles for which several labels tie."""
    claims: dict[str, list[tuple[int, int]]] = {}
    for index, (label, unique) in enumerate(zip(labels, numbered(labels), strict=True)):
        if index in without:
            continue
        names = (label.strip().lower(), split_unit(label)[0].lower(), unique.lower())
        wanted = [(role, 0) for role, name in chosen.items() if name.strip().lower() in names]
        if not wanted and (guess := role_of(label)) and guess[0] not in chosen:
            wanted = [guess]
        for role, rank in wanted:
            claims.setdefault(role, []).append((rank, index))
    best = {
        role: [index for rank, index in claims[role] if rank == min(claims[role])[0]]
        for role in ROLES
        if role in claims
    }
    rivals = {role: indices for role, indices in best.items() if len(indices) > 1}
    return {role: indices[0] for role, indices in best.items()}, rivals


def _glimpse(trace: Trace) -> Floats:
    """Values from the first ten minutes: the start alone may be a line that is being zeroed."""
    seconds = 15 if trace.rate >= 1 else 100
    for span in (min(trace.end, 600), trace.end):  # a channel may be connected late
        starts = np.linspace(0, span, 7)[:-1].tolist() + [span - seconds] * (span > 600)
        values = np.concatenate([trace.read(start, start + seconds).values for start in starts])
        if np.isfinite(values).any():
            break
    return values


def _listing(names: list[str]) -> str:
    if not names:
        return "the file holds no samples"
    return "the labels are " + ", ".join(repr(name[:40]) for name in names[:40])
