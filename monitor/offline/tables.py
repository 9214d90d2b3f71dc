"""An analysis as files: `summary.json`, `trends.csv`, `beats.csv` and `artefacts.csv`."""

import csv
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from drivers.arrays import Floats
from monitor.offline.analysis import Analysis, Artefact

NAMES = ("summary.json", "trends.csv", "beats.csv", "artefacts.csv")


def write_tables(analysis: Analysis, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    summary, trends, beats, artefacts = (folder / name for name in NAMES)
    summary.write_text(json.dumps(analysis.as_json(), indent=2) + "\n", encoding="utf-8")
    _write(trends, [*analysis.trends], _rows(analysis.trends))
    _write(beats, [*analysis.beats], _rows(analysis.beats))
    spans = ((s.channel, f"{s.start_s:.3f}", f"{s.end_s:.3f}", s.kind) for s in analysis.artefacts)
    _write(artefacts, Artefact._fields, spans)


def _rows(table: Mapping[str, Floats]) -> Iterator[list[str]]:
    """A missing value is an empty cell."""
    columns = list(table.values())
    for first in range(0, len(columns[0]), 1000):
        for row in np.column_stack([column[first : first + 1000] for column in columns]).tolist():
            yield [f"{value:.10g}" if value == value else "" for value in row]


def _write(path: Path, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        writer.writerows(rows)
