"""A progress bar on standard error. Where that is no terminal, there is no bar."""

import contextlib
import sys
from collections.abc import Iterator
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeRemainingColumn


class Bar:
    def __init__(self, files: int = 1) -> None:
        self._files, self._done = files, 0
        self._shown = sys.stderr.isatty()
        columns = BarColumn(), TaskProgressColumn(), TimeRemainingColumn()
        self._progress = Progress(
            *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
        )
        self._task = self._progress.add_task("", total=1)

    def __enter__(self) -> Self:
        if self._shown:
            self._progress.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._shown:
            self._progress.stop()

    def reach(self, share: float) -> None:
        self._progress.update(self._task, completed=share)

    def finish_file(self) -> None:
        self._done += 1
        self.reach(self._done / self._files)
        if not self._shown:
            print(f"{self._done} of {self._files} files", file=sys.stderr)

    @contextlib.contextmanager
    def aside(self) -> Iterator[None]:
        """Makes room for other output."""
        self.__exit__()
        yield
        self.__enter__()
