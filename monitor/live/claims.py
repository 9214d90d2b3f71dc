"""Which roles a stream asks for, by its labels and by the user's choices."""

from collections.abc import Mapping
from typing import NamedTuple

from drivers.lsl.inlet import Stream
from drivers.roles import ROLES
from drivers.source import assign_roles, numbered
from monitor.model.settings import UNUSED, Input, Settings

_NO_CHOICE = Input()
_MOST_NAMED = 4


class Claim(NamedTuple):
    """Holds the roles that one stream asks for."""

    columns: dict[str, int]  # by role
    chosen: frozenset[str]  # the roles that the user gave to channels of this very stream
    note: str  # why a channel has no role


def input_names(stream: Stream) -> list[str]:
    """Return each channel's name in the `inputs` setting."""
    return [f"{stream.name}/{label}" for label in numbered(stream.labels)]


def choices_for(stream: Stream, inputs: Mapping[str, Input]) -> list[Input]:
    return [inputs.get(name, _NO_CHOICE) for name in input_names(stream)]


def claim_of(stream: Stream, settings: Settings, *, listed: bool) -> Claim:
    """Return a stream's claim. `listed` says that the settings name this bed's streams."""
    if stream.is_text:
        return Claim({}, frozenset(), "")
    choices = dict(enumerate(choice.role for choice in choices_for(stream, settings.inputs)))
    decided = {column for column, role in choices.items() if role}
    chosen = {role: column for column, role in choices.items() if role and role != UNUSED}
    # `NAME/LABEL` picks a label in one stream alone. Our own players label by role.
    by_role = {r: label.removeprefix(f"{stream.name}/") for r, label in settings.channels.items()}
    by_role = {} if stream.run and listed else by_role
    found, ties = assign_roles(stream.labels, by_role, decided, units=stream.units)
    note = "" if found or decided or stream.run else "none of its labels names a role"
    for role, columns in ties.items():
        if not ROLES[role].interchangeable and role not in chosen:
            labels = numbered(stream.labels)
            names = " and ".join(repr(labels[column]) for column in columns[:_MOST_NAMED])
            note = f"{names} could each be {role}: choose one in the set-up"
            del found[role]
    return Claim(found | chosen, frozenset(chosen), note)
