"""Every index, declared once. A method may read the values of those above it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from importlib import import_module

from drivers.roles import SIDES, SUFFIXES
from monitor.indices.method import Method

_FILES = (
    "vitals",
    "ari",
    "tfa",
    "published_ari",
    "variability",
    "entropy",
    "wiener",
    "correlation",
    "optimal_pressure",
    "reg",
    "eeg",
    "granger",
)
METHODS: tuple[Method, ...] = tuple(
    method for name in _FILES for method in import_module(f"monitor.indices.{name}").METHODS
)


@dataclass(frozen=True)
class Entry:
    """An index under the name that users see."""

    name: str
    label: str
    unit: str
    group: str
    window: str
    needs: tuple[str, ...]
    source: str


def velocity_roles(roles: Iterable[str]) -> list[str]:
    """The sides that results speak of. The one without a name is left out beside named ones."""
    present = set(roles) & set(SIDES)
    return [role for role in SIDES if role != "cbfv" or role in present or not present]


def entries_of(method: Method, velocities: Iterable[str]) -> Iterator[Entry]:
    for index in method.indices:
        for role in velocities if method.sided or index.sided else [""]:
            side = f" ({SIDES[role]})" if SUFFIXES.get(role) else ""
            needs = tuple(role if need == "cbfv" else need for need in method.needs)
            yield Entry(
                index.name + SUFFIXES.get(role, ""),
                index.label + side,
                index.unit,
                method.title,
                method.window,
                needs,
                method.source,
            )


def entries(velocities: Iterable[str] = SIDES) -> list[Entry]:
    return [entry for method in METHODS for entry in entries_of(method, velocities)]
