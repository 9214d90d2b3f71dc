"""Work on a whole case, which the dashboard hands to another process."""

import json
from pathlib import Path

import numpy as np

from drivers.writers.edf import write_edf
from drivers.writers.text import write_csv
from monitor.cases.recorder import layout_row
from monitor.cases.store import amending
from monitor.offline.opening import opened

WRITERS = {"edf": write_edf, "csv": write_csv}


def recompute(path: Path) -> None:
    """Analyse a case again without its marked spans, and store that beside what was live."""
    with opened(path, {}) as recording:
        analysis = recording.analyse()
    times, *columns = analysis.trends.values()
    layout, statement = layout_row(list(analysis.trends)[1:])
    with amending(path) as connection:
        connection.execute(*statement)
        connection.execute("DELETE FROM revised_ticks")
        for i, row in enumerate(np.array(columns, dtype="<f8").T):
            words = json.dumps({side: words[i] for side, words in analysis.verdict_trends.items()})
            tick = round(times[i]), layout, words, row.tobytes()
            connection.execute("INSERT INTO revised_ticks VALUES (?, ?, ?, ?)", tick)


def export(path: Path, out: Path, form: str) -> None:
    with opened(path, {}, late=True) as recording:
        WRITERS[form](recording.source, out)
