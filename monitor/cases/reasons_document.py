"""The document in a case's `reasons` table: all of a tick but its values, verdicts and plots."""

from collections.abc import Mapping
from typing import Any

from monitor.engine.engine import Tick
from monitor.engine.presenter import explanations
from monitor.model.plots import Plot
from monitor.model.reasons import Reason
from monitor.model.verdicts import Verdict, Word

Document = Mapping[str, Any]  # its keys are those of the `latest` object


def document_of(tick: Tick) -> Document:
    """Return a tick's document, as JSON can hold it."""
    explained = explanations(tick.reasons, tick.verdicts)
    details = {text: vars(detail) for text, detail in explained["reason_details"].items()}
    others = {"warnings": tick.warnings, "sources": tick.sources, "ages": tick.ages}
    return {**explained, "reason_details": details, **others}


def sampled(tick: Tick) -> dict[str, int]:
    """Return the second that each age counts from. Unlike the age, it seldom changes."""
    return {name: round(tick.time) - age for name, age in tick.ages.items()}


def recorded_tick(
    second: int,
    values: dict[str, float | None],
    words: Mapping[str, Word],
    document: Document,
    written: int,
    plots: dict[str, Plot],
) -> Tick:
    """Put a tick together again, without its alarms, which have a table of their own.

    The document is from the second `written`, so its ages have grown since.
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
        ages={name: age + second - written for name, age in document.get("ages", {}).items()},
    )


def _reasons(document: Document, texts_key: str, codes_key: str) -> dict[str, Reason]:
    codes, details = document.get(codes_key, {}), document.get("reason_details", {})
    reasons = {}
    for name, text in document.get(texts_key, {}).items():
        detail = details.get(text, {})
        progress = tuple(detail["progress"]) if detail.get("progress") else None
        reasons[name] = Reason(text, codes.get(name, "other"), detail.get("role"), progress)
    return reasons
