"""Printable pages that need nothing but themselves: one for a recording, one for a cohort."""

from pathlib import Path

from dashboard.report.recording import write_report
from monitor.offline.opening import opened


def case_report(path: Path, out: Path) -> None:
    with opened(path, {}) as recording:
        write_report(recording, path.name, out)
