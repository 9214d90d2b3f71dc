"""From the evidence about one side to a word. `intact` needs evidence just as `impaired` does."""

from collections.abc import Mapping
from typing import Literal, NamedTuple

from monitor import settings

Word = Literal["intact", "impaired", "undetermined"]

# A verdict stands until the evidence has clearly weakened, so that it does not flicker.
_IMPAIRED_UNTIL = 0.5
_INTACT_SLACK = 2.0
_WIDE_INTERVAL = 2.5


class Verdict(NamedTuple):
    word: Word
    reason: str


def judge(
    before: Word,
    suffix: str,
    values: Mapping[str, float | None],
    reasons: Mapping[str, str],
    limits: settings.Verdict,
) -> Verdict:
    names = ("p_impaired", "impaired_odds", "ari_low", "ari_high")
    chance, odds, low, high = (values[name + suffix] for name in names)
    if chance is None or odds is None or low is None or high is None:
        return Verdict("undetermined", reasons[f"p_impaired{suffix}"])
    convincing = chance > limits.impaired_above and odds > limits.impaired_odds
    if convincing or (before == "impaired" and chance > _IMPAIRED_UNTIL):
        return Verdict("impaired", "flow follows pressure passively")
    if chance < limits.intact_below * (_INTACT_SLACK if before == "intact" else 1):
        return Verdict("intact", "flow recovers quickly from changes of pressure")
    if high - low > _WIDE_INTERVAL:
        reason = "too little evidence yet: more time, or larger swings of pressure, would help"
        return Verdict("undetermined", reason)
    return Verdict("undetermined", "ARI is close to the limit of 4")
