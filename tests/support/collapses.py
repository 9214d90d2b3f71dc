"""Random collapses, device habits, standbys and restarts, against what must always hold."""

import math
from dataclasses import dataclass

import numpy as np

from tests.support.bedside import Device

LIMIT_MMHG = 60
ALARM_WITHIN_S = 30
# By the MAP that it falls to: if the stream stalls sooner, the alarm may wait until it goes on.
# So little cannot be told from a zeroing, or has not yet brought the mean of 8 s below the limit.
LEAST_LOW_S = {8: 24, 25: 14, 45: 14, 55: 14}
CURRENT_S = 8  # a number may be this much older than it says: it is a mean over so long
NUMERIC_SLACK_S = 11  # ages under 5 s are not given, and a lag that has just grown may add 6 s


@dataclass
class Plan:
    every_s: float | None  # of a numeric
    burst_s: float
    lag_s: float
    lag_from: float
    lag_grows: float  # seconds a second; infinite for a stall
    doppler_burst_s: float | None  # None without a Doppler
    falls_at: float
    falls_to: float
    standby: tuple[float, float] | None  # when, and for how long
    restart: tuple[float, float, bool] | None  # when, for how long, and whether it is a crash
    dies_at: float


def planned(seed):
    random = np.random.default_rng(seed)

    def one_of(*choices):
        return choices[random.integers(len(choices))]

    every_s = one_of(1, 5, 15, 40) if seed % 3 == 0 else None
    falls_at = random.uniform(20, 45)
    return Plan(
        every_s=every_s,
        burst_s=0 if every_s else one_of(0, 0, 3, 10),
        lag_s=one_of(0, 0, 3, 12, 40),
        lag_from=random.uniform(5, 60),
        lag_grows=one_of(0.5, math.inf),
        doppler_burst_s=one_of(None, None, 0, 10),
        falls_at=falls_at,
        falls_to=one_of(*LEAST_LOW_S),
        standby=one_of(None, (random.uniform(10, 80), random.uniform(5, 30))),
        restart=one_of(None, (random.uniform(10, 80), random.uniform(2, 30), one_of(True, False))),
        dies_at=falls_at + 100 + (every_s or 0),
    )


def play(bedside, plan):
    """Play a plan, and check the bed after every step. Return the longest wait for the alarm."""
    level = lambda time: 85 if time < plan.falls_at else plan.falls_to  # noqa: E731
    line = Device("monitor", "MAP" if plan.every_s else "ART", level, every_s=plan.every_s)
    line.burst_s, interval = plan.burst_s, plan.every_s or 0
    bedside.plug_in(line)
    if plan.doppler_burst_s is not None:
        bedside.plug_in(Device("doppler", "MCA L", 55)).burst_s = plan.doppler_burst_s
    standby, restart, waited = plan.standby, plan.restart, 0.0
    low_since = first_low = lagging_since = math.inf  # as delivered to a monitor that runs
    low_from = plan.falls_at

    while bedside.now < plan.dies_at:
        now = bedside.now
        if now > plan.lag_from:
            line.lag_s = min(plan.lag_s, plan.lag_grows * (now - plan.lag_from))
        if standby and now > standby[0] and bedside.bed.run:
            bedside.bed.standby(standby[1])
            standby = None
        if restart and now > restart[0]:
            bedside.restart(restart[1], crash=restart[2])
            restart, low_since = None, math.inf
            first_low = lagging_since = math.inf
            low_from = max(low_from, bedside.now - line.lag_s)  # the restart's samples never come
        before = line.delivered
        bedside.step()
        now, state, alarms = bedside.now, bedside.state, bedside.alarms
        if line.delivered > max(before, plan.falls_at):
            low_since = min(low_since, now)
            first_low = min(first_low, max(before, low_from))
        stalled = now - line.heard_at > max(interval, plan.burst_s) + 1
        if stalled and line.delivered - first_low < LEAST_LOW_S[plan.falls_to]:
            low_since = math.inf
        if line.delivered > before:
            lagging_since = min(lagging_since, now) if now - line.delivered > 8 else math.inf

        if (shown := bedside.values["map"]) is not None:
            claimed = now - (bedside.wall - state.latest.time) - state.latest.ages.get("map", 0)
            slack_s = NUMERIC_SLACK_S if plan.every_s else CURRENT_S
            assert claimed - line.delivered < slack_s, "newer than any sample"
            assert shown < 80 or claimed < plan.falls_at + slack_s, "older than it claims"
            assert plan.every_s or now - claimed < CURRENT_S + 10, "too old to be shown"
        if state.standby_s:
            low_since, lagging_since = max(low_since, now - 27), max(lagging_since, now - 5)
        elif not any(alarm.priority == "high" for alarm in alarms.values()):
            waited = max(waited, now - low_since - interval)
            assert waited <= ALARM_WITHIN_S, (now, alarms)
        if now - lagging_since > CURRENT_S and not state.standby_s:
            assert shown is None
            assert any(name.startswith(("signal_late", "signal_lost")) for name in alarms), now

    bedside.unplug(line)
    lost = "signal_lost_map" if plan.every_s else "signal_lost_abp"
    bedside.until(lambda: lost in bedside.alarms, 3 * max(interval, plan.burst_s) + 30)
    assert bedside.values["map"] is None
    assert any(alarm.priority == "high" for alarm in bedside.alarms.values())
    return waited
