"""The one exception that a user's mistake raises."""


class InputError(ValueError):
    """Something that the user can put right. The message is one line: the cause, then the cure."""
