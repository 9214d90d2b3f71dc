"""Loading the library that reads a format, and keeping it quiet."""

import contextlib
import importlib
import logging
import warnings
from collections.abc import Iterator
from types import ModuleType

from drivers.errors import InputError


def library(module: str, extra: str) -> ModuleType:
    """Import an optional library, or raise an InputError that names the extra to install."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f"this format needs the {module} package; "
            f'in the Willis checkout, run: pip install ".[{extra}]"'
        ) from None


class _Errors(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.ERROR)
        self.seen: list[logging.LogRecord] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.seen.append(record)


@contextlib.contextmanager
def quietly(logger_name: str) -> Iterator[list[logging.LogRecord]]:
    """Gathers a library's errors and shows nothing, since its messages may quote the file."""
    logger, errors = logging.getLogger(logger_name), _Errors()
    before = logger.handlers, logger.propagate
    logger.handlers, logger.propagate = [errors], False
    try:
        with warnings.catch_warnings(action="ignore"):
            yield errors.seen
    finally:
        logger.handlers, logger.propagate = before
