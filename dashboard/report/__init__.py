"""Printable pages that need nothing but themselves: one for a recording, one for a cohort."""

from pathlib import Path

from dashboard.report.recording import write_report
from monitor.offline.opening import opened


def case_report(path: Path, out: Path, zone: str = "") -> None:
    """Write the report of a case, with clock times in the named zone."""
    with opened(path, {}) as recording:
        write_report(recording, path.name, out, zone=zone)
