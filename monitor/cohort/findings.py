"""A test's outcome with what it is about, and the correction for having made many."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import asdict, dataclass, fields, replace
from typing import Any

import numpy as np
from statsmodels.stats.multitest import multipletests

from monitor.cohort.statistics import Outcome

LEVEL = 0.05
DIRECTION_LEVEL = 0.005  # uncorrected, as González and others (2022) have it
ANALYSES = {
    "overall": "Differences among periods",
    "periods": "Differences between two periods",
    "two_factors": "Period and visit together",
    "ari_above_4": "Share with ARI above 4",
    "visits": "Agreement between visits",
    "halves": "Agreement between halves",
    "surrogates": "Original against surrogate pairs",
    "period_and_surrogate": "Period and surrogate together",
    "correlation": "Correlation between indices",
    "regression": "Regression on each covariate",
    "adjusted_regression": "Regression on all covariates",
    "granger_share": "Share of subjects with each Granger link",
    "granger_direction": "Dominant direction of Granger links",
}


@dataclass(frozen=True)
class Finding:
    """Holds one test's result, with what was tested."""

    analysis: str
    index: str
    against: str
    period: str
    visit: str
    outcome: Outcome
    p_adjusted: float | None = None

    @property
    def significant(self) -> bool | None:
        level = DIRECTION_LEVEL if self.analysis == "granger_direction" else LEVEL
        return None if self.p_adjusted is None else self.p_adjusted < level

    @property
    def when(self) -> str:
        return occasion(self.period, self.visit)

    def as_row(self) -> dict[str, Any]:
        known = asdict(self) | asdict(self.outcome) | {"significant": self.significant}
        return {name: _plain(known[name]) for name in COLUMNS}


COLUMNS = (
    *("analysis", "index", "against", "period", "visit"),
    *(field.name for field in fields(Outcome) if field.name != "note"),
    *("p_adjusted", "significant", "note"),
)


def occasion(period: str, visit: str) -> str:
    """Visits are often only numbered, and a number alone says nothing."""
    return ", ".join(filter(None, (period, f"visit {visit}" if visit.isdigit() else visit)))


def adjusted(findings: Iterable[Finding]) -> list[Finding]:
    """Holm-Šidák over all tests of one analysis, which come out side by side."""
    found = sorted(findings, key=lambda finding: list(ANALYSES).index(finding.analysis))
    families = defaultdict(list)
    for place, finding in enumerate(found):
        if _plain(finding.outcome.p) is not None:
            # Two tests of the same question are two opinions, not twice the chances.
            families[finding.analysis, finding.outcome.test in ("Pearson", "McNemar")].append(place)
    for (analysis, _), places in families.items():
        values = np.array([found[place].outcome.p for place in places], dtype=float)
        if analysis != "granger_direction":
            with np.errstate(divide="ignore"):  # at a p of 1
                values = multipletests(values, method="holm-sidak")[1]
        for place, value in zip(places, values.tolist(), strict=True):
            found[place] = replace(found[place], p_adjusted=value)
    return found


def _plain(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value
