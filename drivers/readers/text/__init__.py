"""Delimited text."""

from pathlib import Path

import numpy as np

from drivers.errors import InputError
from drivers.recording import Recording, stamped_trace


def read(path: Path, rate: float | None) -> Recording:
    try:
        with path.open(encoding="utf-8-sig") as file:
            header = file.readline().strip()
            separator = max(",;\t", key=header.count)
            labels = header.strip(separator).split(separator)
            columns = np.loadtxt(file, delimiter=separator, usecols=range(len(labels)), ndmin=2).T
    except ValueError:
        raise InputError(f"{path} is in no format that Willis reads; export it as CSV") from None
    if rate is None:
        if labels[0].lower() not in ("t", "time", "time_s"):
            raise InputError(f"{path} has no time column; give its rate with --rate HZ")
        rate = round((columns.shape[1] - 1) / float(columns[0, -1] - columns[0, 0]), 6)
    times = np.arange(columns.shape[1]) / rate
    pairs = zip(labels, columns, strict=True)
    return Recording([stamped_trace(label, "", rate, times, values) for label, values in pairs])
