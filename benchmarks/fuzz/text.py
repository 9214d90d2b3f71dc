"""Fuzzes the text reader: any bytes must give a sound recording or a one-line refusal.

    pip install atheris
    python benchmarks/fuzz/text.py CORPUS_FOLDER -max_total_time=120 -timeout=10

Seed the folder with the first lines of a few real exports.
"""

import io
import sys
import warnings

import atheris
import numpy as np

from drivers.errors import InputError

with atheris.instrument_imports(include=["drivers"], exclude=["drivers.arrays"]):
    from drivers.readers import text


def read_anything(content: bytes) -> None:
    try:
        recording = text.read(io.BytesIO(content), 100.0 if len(content) % 5 == 0 else None)
    except InputError as error:
        assert "\n" not in str(error)
        return
    for trace in recording.traces:
        times, values = trace.read(0, np.inf)
        assert len(times) == len(values)
        assert np.isfinite(times).all() and (np.diff(times) >= 0).all()
        assert np.isfinite([trace.rate, trace.end]).all() and not np.isinf(values).any()


if __name__ == "__main__":
    warnings.simplefilter("error")
    atheris.Setup(sys.argv, read_anything)
    atheris.Fuzz()
