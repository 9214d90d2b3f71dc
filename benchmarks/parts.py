"""Running the parts of a benchmark that the user names."""

import argparse
from collections.abc import Callable


def chosen(description: str | None, *parts: Callable[[], None]) -> list[Callable[[], None]]:
    """Return the parts that the command line names, or all of them."""
    by_name = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(by_name)}")
    names = parser.parse_args().parts or list(by_name)
    if unknown := set(names) - set(by_name):
        parser.error(f"there is no part {min(unknown)!r}; the parts are {', '.join(by_name)}")
    return [by_name[name] for name in names]
