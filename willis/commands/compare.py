"""`willis compare`."""

import json
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from drivers.errors import InputError
from willis.commands import options, research

Table = Annotated[Path, Argument(metavar="TABLE", help="analyze's cohort.csv, or its folder.")]
Design = Annotated[
    Path | None, Option(metavar="FILE", help="Each file's subject, period, visit and covariates.")
]
Indices = Annotated[
    list[str] | None, Option(metavar="NAME", help="As ari or 'tfa_*'.  [default: the main ones]")
]
Periods = Annotated[list[str] | None, Option(metavar="NAME", help="[default: the named ones]")]


def compare(
    table: Table,
    design: Design = None,
    index: Indices = None,
    period: Periods = None,
    as_json: Annotated[bool, Option("--json", help="Print every test in one object.")] = False,
    out: Annotated[Path | None, Option(metavar="DIR", help="Write the table and plots.")] = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Test a cohort: periods, visits, halves, surrogates, covariates and Granger links."""
    if not find_spec("statsmodels"):
        raise InputError(
            'compare needs statsmodels; in the Willis checkout, run: pip install ".[statistics]"'
        )
    from monitor.cohort.comparison import plan
    from monitor.cohort.findings import COLUMNS
    from monitor.cohort.table import read_cohort
    from monitor.cohort.wording import readable
    from monitor.offline.tables import write_rows

    outputs = [out / "statistics.csv", out / "statistics.html"] if out else []
    research.check_outputs(outputs, [table, design], overwrite)
    comparison = plan(read_cohort(table, design), index or (), period or ())
    findings = comparison.findings()
    rows = [finding.as_row() for finding in findings]
    if outputs:
        from dashboard.report.cohort import write_comparison

        write_rows(outputs[0], COLUMNS, rows)
        write_comparison(comparison, findings, outputs[1])
    if as_json:
        print(json.dumps({"tests": rows, "warnings": comparison.cohort.warnings}))
    else:
        research.say(readable(comparison, findings))
