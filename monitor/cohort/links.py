"""Granger links across a cohort: how many subjects have each, and which direction is stronger."""

from collections.abc import Iterator
from itertools import permutations

import pandas as pd
from scipy.stats import binomtest

from monitor.cohort import statistics
from monitor.cohort.findings import Finding
from monitor.cohort.statistics import Outcome
from monitor.indices.models.granger_series import FAMILIES

NODES = FAMILIES | {f"mcbfv_{side}": f"{FAMILIES['mcbfv']} {side}" for side in ("left", "right")}


def link_name(cause: str, effect: str) -> str:
    """Return a link's index name, which a velocity's side ends whichever way it runs."""
    side = next((end for end in ("_left", "_right") if end in cause + effect), "")
    return f"{cause.removesuffix(side)}_to_{effect.removesuffix(side)}{side}"


ENDS = {link_name(*pair): pair for pair in permutations(NODES, 2)}


def link_findings(rows: pd.DataFrame, period: str, visit: str) -> Iterator[Finding]:
    """Test the Granger links of a cohort."""
    done = set()
    for name, (cause, effect) in ENDS.items():
        counts = rows.get(f"links_{name}", pd.Series()).dropna()
        if len(counts):
            linked, n = int((counts > 0).sum()), len(counts)
            outcome = Outcome("share", n, linked / n, *binomtest(linked, n).proportion_ci())
            yield Finding("granger_share", f"links_{name}", "", period, visit, outcome)
        there, back = f"granger_{name}", f"granger_{link_name(effect, cause)}"
        if there in rows and back in rows and back not in done:
            done.add(there)
            outcome = statistics.direction(rows[[there, back]].to_numpy())
            yield Finding("granger_direction", there, back, period, visit, outcome)
