"""How much of each second's work an analysis does. The summary is the same at every level."""

from dataclasses import replace
from functools import partial
from typing import Literal

from monitor.indices.catalogue import Catalogue
from monitor.indices.method import Finding, Method
from monitor.model.reasons import Unavailable
from monitor.series.history import History

# Every index each second; what the verdicts and alarms need; or only what the summary needs.
Detail = Literal["trends", "alarms", "summary"]

_BEHIND_THE_VERDICT = ("delay", "ari")


def needed_each_second(method: Method, detail: Detail) -> bool:
    """Return whether a method must run each second at this level of detail."""
    if detail == "trends" or method.summary == "mean" or method.kept_s:
        return True
    return detail == "alarms" and method.name in _BEHIND_THE_VERDICT


def thinned(catalogue: Catalogue, detail: Detail) -> Catalogue:
    """Return the catalogue with the methods that are not needed each second put off to the end."""
    return Catalogue(
        tuple(
            method
            if needed_each_second(method, detail)
            else replace(method, compute=partial(_only_at_the_end, method))
            for method in catalogue.methods
        )
    )


def _only_at_the_end(method: Method, history: History, role: str) -> Finding:
    if not history.whole:
        raise Unavailable("fitted once, to the whole recording")
    return method.compute(history, role)
