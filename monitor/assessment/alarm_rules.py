"""What Willis alarms about."""

from collections.abc import Container, Iterator, Mapping

from drivers.roles import ROLES, SIDES, SUFFIXES
from monitor.assessment.alarms import Condition
from monitor.model.settings import Settings
from monitor.model.verdicts import Verdict
from monitor.series.history import History

_RECOVERED_BELOW = 0.3  # `p_impaired`: mere doubt does not clear the alarm
_CLEAR_ODDS = 30.0  # `impaired_odds`; chosen on planted head injuries and simulated days
_THIN_EVIDENCE_DELAY_S = 600  # the longest that `alarms.impaired_delay_s` may be
_MAP_MARGIN = 2.0
_POOR_BELOW, _GOOD_ABOVE = 50.0, 75.0


def _where(role: str) -> str:
    return f" on the {SIDES[role]}" if SUFFIXES[role] else ""


def autoregulation(
    role: str,
    verdict: Verdict,
    values: Mapping[str, float | None],
    raised: Container[str],
    settings: Settings,
    signal_s: float,
) -> Condition:
    """Return the condition for sustained impairment. `signal_s` is the good signal so far.

    Healthy people have spells of a minute or two that look impaired. A long history outweighs
    them, and a short one cannot. So no alarm rests on less than twice the shortest window, and
    thin evidence must last for longer than clear evidence.
    """
    name = f"autoregulation_impaired{SUFFIXES[role]}"
    chance, odds = (values[stem + SUFFIXES[role]] for stem in ("p_impaired", "impaired_odds"))
    clear = (chance or 0) > settings.verdict.impaired_above and (odds or 0) > _CLEAR_ODDS
    delay_s = settings.alarms.impaired_delay_s if clear else _THIN_EVIDENCE_DELAY_S
    if signal_s < 2 * settings.windows.minimum_s:
        delay_s = _THIN_EVIDENCE_DELAY_S
    present = None
    if chance is not None:
        present = verdict.word == "impaired" or (name in raised and chance > _RECOVERED_BELOW)
    message = f"Autoregulation impaired{_where(role)}"
    return Condition(name, "medium", message, present, delay_s, clear_s=15)


def _above(value: float | None, limit: float | None, margin: float) -> bool | None:
    return None if value is None or limit is None else value > limit - margin


def conditions(
    history: History, verdicts: Mapping[str, Verdict], raised: Container[str]
) -> Iterator[Condition]:
    """`verdicts` is by velocity role, and `raised` holds the alarms that are on."""
    values, limits = history.values, history.settings.alarms
    for role, verdict in verdicts.items():
        chance = values[f"p_impaired{SUFFIXES[role]}"]
        signal_s = history.paired_seconds(role) if verdict.word == "impaired" else 0.0
        yield autoregulation(role, verdict, values, raised, history.settings, signal_s)
        reading = history.alive("abp") and history.alive(role)
        yield Condition(
            f"cannot_assess{SUFFIXES[role]}",
            "low",
            f"Cannot assess autoregulation{_where(role)}: {verdict.reason}",
            reading and chance is None,
            limits.cannot_assess_delay_s,
            10,
        )

    def margin(name: str) -> float:
        return _MAP_MARGIN if name in raised else 0.0

    pressure, delay = values["map"], limits.map_delay_s
    low = _above(limits.map_low, pressure, margin("map_low"))
    yield Condition("map_low", "high", f"MAP below {limits.map_low:g} mmHg", low, delay, 5)
    high = _above(pressure, limits.map_high, margin("map_high"))
    yield Condition("map_high", "medium", f"MAP above {limits.map_high:g} mmHg", high, delay, 5)
    kind = "cpp" if "cpp" in history.trends else "map"
    limit = values.get("lla")
    # The curve may fade before pressure is back. After a restart its last limit may be unknown.
    if limit is None and "below_lower_limit" in raised and "lla" in history.trends:
        limit = float(history.trends["lla"].last(1)[1, 0])
    below = _above(limit, values[kind], margin("below_lower_limit"))
    message = f"{kind.upper()} below this patient's lower limit of autoregulation"
    yield Condition("below_lower_limit", "medium", message, below, 4 * delay, 15)
    slack = limits.bsr_high / 2 if "burst_suppression" in raised else 0.0
    suppressed = _above(values.get("eeg_bsr"), limits.bsr_high, slack)
    yield Condition("burst_suppression", "medium", "Burst suppression", suppressed, 30, 30)

    for role, stage in history.stages.items():
        title, lost = ROLES[role].title, stage.lost() if stage.first_seen < history.now else None
        yield Condition(f"signal_lost_{role}", "low", f"Signal lost: {title}", bool(lost), 0, 2)
        if (quality := values.get(f"quality_{role}")) is not None:
            name = f"poor_signal_{role}"
            spoilt = stage.artefacts.since(history.now - 8)
            bad = not lost and any(
                span.kind != "gap" or span.end - span.start < 5 for span in spoilt
            )
            poor = bad and quality < (_GOOD_ABOVE if name in raised else _POOR_BELOW)
            message = f"Poor signal, {stage.trouble()}" if poor else ""
            yield Condition(name, "low", message, poor, 15, 5)
