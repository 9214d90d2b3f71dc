"""The document in a case's `reasons` table: all of a tick but its values, verdicts and plots."""

from collections.abc import Mapping
from typing import Any

from monitor.engine.engine import Tick
from monitor.engine.presenter import explanations
from monitor.model.plots import Plot
from monitor.model.reasons import Reason
from monitor.model.verdicts import Verdict, Word

Document = Mapping[str, Any]  # its keys are those of the `latest` object, and `sampled`


def document_of(tick: Tick) -> Document:
    """Return a tick's document, as JSON can hold it."""
    explained = explanations(tick.reasons, tick.verdicts)
    details = {text: vars(detail) for text, detail in explained["reason_details"].items()}
    others = {"warnings": tick.warnings, "sources": tick.sources, "sampled": sampled(tick)}
    return {**explained, "reason_details": details, **others}


def sampled(tick: Tick) -> dict[str, int]:
    """Return the second that each age counts from. Unlike the age, it seldom changes."""
    return {name: round(tick.time) - age for name, age in tick.ages.items()}


def recorded_tick(
    second: int,
    values: dict[str, float | None],
    words: Mapping[str, Word],
    document: Document,
    plots: dict[str, Plot],
) -> Tick:
    """Put a tick together again, without its alarms, which have a table of their own.

    Older cases hold texts alone. Their reasons get the code `other`.
    """
    reasons = _reasons(document, "reasons", "reason_codes")
    why = _reasons(document, "verdict_reasons", "verdict_codes")
    return Tick(
        time=second,
        values=values,
        reasons=reasons,
        verdicts={side: Verdict(word, why.get(side, Reason(""))) for side, word in words.items()},
        alarms=[],
        changes=[],
        plots=plots,
        warnings=document.get("warnings", []),
        sources=document.get("sources", {}),
        ages={name: second - time for name, time in document.get("sampled", {}).items()},
    )


def _reasons(document: Document, texts_key: str, codes_key: str) -> dict[str, Reason]:
    codes, details = document.get(codes_key, {}), document.get("reason_details", {})
    reasons = {}
    for name, text in document.get(texts_key, {}).items():
        detail = details.get(text, {})
        progress = tuple(detail["progress"]) if detail.get("progress") else None
        reasons[name] = Reason(text, codes.get(name, "other"), detail.get("role"), progress)
    return reasons
