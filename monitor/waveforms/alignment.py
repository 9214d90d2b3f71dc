"""How far pressure trails velocity, from the sequence of their upstrokes.

Pulses line up equally well a whole beat apart. Only at the true delay do the small changes of the
rhythm line up too, so each candidate is judged by the scatter of the upstrokes around it.
"""

from typing import Literal, NamedTuple

import numpy as np

from drivers.arrays import Floats

_REACH_S = 2.5
_FAR_REACH_S, _FAR_EVERY_S = 10.0, 30
_WINDOWS_S = (30.0, 120.0, 300.0)  # the shortest that gives a clear answer is used
_FEWEST_BEATS = 15
_AGREEING_S = 0.04
_SCATTER_S = 0.005
_SAME_DELAY_S = 0.1

State = Literal["collecting", "found", "ambiguous", "mismatch", "pulseless", "set"]


class Estimate(NamedTuple):
    state: State
    delay: float = 0.0


def _misses(pressure: Floats, velocity: Floats, delay: float) -> Floats:
    """For each pressure upstroke, the signed distance to the nearest one of velocity."""
    shifted = pressure - delay
    after = velocity.searchsorted(shifted).clip(1, len(velocity) - 1)
    early, late = shifted - velocity[after - 1], shifted - velocity[after]
    return np.where(np.abs(early) < np.abs(late), early, late)


def _candidates(pressure: Floats, velocity: Floats, reach: float) -> list[float]:
    most = round(4.4 * reach)  # beats within reach, at the fastest
    after = velocity.searchsorted(pressure)[:, None] + np.arange(-most, most)
    inside = (after >= 0) & (after < len(velocity))
    differences = (pressure[:, None] - velocity[after.clip(0, len(velocity) - 1)])[inside]
    reach += 0.1
    bins = ((differences[np.abs(differences) < reach] + reach) * 100).astype(np.int64)
    counts = np.convolve(np.bincount(bins, minlength=round(200 * reach)), (1, 2, 3, 2, 1), "same")
    found: list[float] = []
    tallest = counts.max()
    while len(found) < 2 * most + 2 and counts.max() > 0.4 * tallest:
        peak = int(counts.argmax())
        found.append((peak + 0.5) / 100 - reach)
        counts[max(peak - 14, 0) : peak + 15] = 0
    return found


def estimate(pressure: Floats, velocity: Floats, reach: float = _REACH_S) -> Estimate:
    """The delay between two lists of upstroke times."""
    if len(velocity) < _FEWEST_BEATS:
        return Estimate("collecting")
    if len(velocity) < 0.9 * len(pressure):  # a pulse that was screened out is no disagreement
        state, delay = estimate(velocity, pressure, reach)
        return Estimate(state, 0.0 - delay)
    # Judge only upstrokes that have company on every candidate, or holes would take sides.
    near = [np.abs(_misses(pressure, velocity, shift)) for shift in (-reach, 0, reach)]
    inside = (pressure > velocity[0] + reach) & (pressure < velocity[-1] - reach)
    pressure = pressure[inside & (np.max(near, axis=0) < 1.3)]
    if len(pressure) < _FEWEST_BEATS:
        return Estimate("collecting")
    delays, costs, shares = [], [], []
    for delay in _candidates(pressure, velocity, reach):
        misses = _misses(pressure, velocity, delay)
        close = np.sort(misses[np.abs(misses) < _AGREEING_S])
        centre = close[len(close) // 2] if len(close) else 0.0
        distance = np.minimum(np.abs(misses - centre), 2 * _AGREEING_S)
        delays.append(delay + centre)
        costs.append(np.log1p((distance / _SCATTER_S) ** 2))
        shares.append(np.mean(distance < _AGREEING_S))
    order = np.argsort([cost.mean() for cost in costs])
    if not delays or shares[order[0]] < 0.5:
        return Estimate("mismatch")
    best, rivals = order[0], [order[0]]
    for other in order[1:]:
        worse = costs[other] - costs[best]
        if worse.mean() < max(0.1, 4 * worse.std() / np.sqrt(len(worse))):
            rivals.append(other)
    if len(rivals) > 1 or shares[best] < 0.6:
        return Estimate("ambiguous", float(min((delays[i] for i in rivals), key=abs)))
    return Estimate("found", float(delays[best]))


class Alignment:
    """The delay of one side over time. The first one found holds for the past as well."""

    def __init__(self) -> None:
        self.state: State = "collecting"
        self._starts, self._delays = [-np.inf], [0.0]
        self._trusted_since = -np.inf
        self._ever_found = False
        self._centre = 0.0  # of the usual search
        self._doubted_until = np.inf

    @property
    def delay(self) -> float:
        return self._delays[-1]

    def delays_at(self, times: Floats) -> Floats | float:
        """NaN where the two channels are known not to have belonged together."""
        if len(self._delays) == 1:
            return self.delay
        return np.array(self._delays)[np.searchsorted(self._starts, times, side="right") - 1]

    def fix(self, state: State, delay: float) -> None:
        if state == "set" or not self._ever_found:
            self.state, self._starts, self._delays = state, [-np.inf], [delay]

    def update(self, pressure: Floats, velocity: Floats, now: float) -> None:
        if self.state == "set":
            self.state, self._ever_found = "collecting", False
        if self.state != "found":
            self._doubted_until = now + _WINDOWS_S[-1]
        if now % _FAR_EVERY_S == 0 and now < self._doubted_until:
            self._look_far(pressure, velocity, now)
        verdicts = []
        for seconds in _WINDOWS_S:
            since = max(now - seconds, self._trusted_since)
            near = estimate(pressure[pressure > since] - self._centre, velocity[velocity > since])
            verdicts.append(near._replace(delay=near.delay + self._centre))
            if verdicts[-1].state == "found":
                self._accept(verdicts[-1].delay, since, now)
                return
            if self.state == "found" and self._has_slipped(pressure, velocity, now):
                self._begin(now - 20, np.nan)
                self.state, self._trusted_since = "collecting", now - 10
                return
            if self.state == "found" and verdicts[-1].state == "ambiguous" and now % 30:
                return  # nothing speaks against the delay; the longer windows can wait
        state, delay = verdicts[-1]
        if self.state != "found" and state != "collecting":
            self.state = state
            self._delays[-1] = delay if state == "ambiguous" else np.nan

    def _look_far(self, pressure: Floats, velocity: Floats, now: float) -> None:
        """When the true delay is out of reach, one that is a beat or a breath off passes for it."""
        since = max(now - _WINDOWS_S[-1], self._starts[-1])
        far = estimate(pressure[pressure > since], velocity[velocity > since], _FAR_REACH_S)
        if far.state == "found" and abs(far.delay - self._centre) > _REACH_S:
            self._centre = far.delay if abs(far.delay) > _REACH_S else 0.0
            self._accept(far.delay, since, now)

    def _has_slipped(self, pressure: Floats, velocity: Floats, now: float) -> bool:
        """Whether both channels have good pulses that have stopped meeting at the delay."""
        recent = pressure[(pressure > now - 18) & (pressure < now - 4)]
        if len(recent) < 6 or np.count_nonzero(velocity > now - 18) < len(recent):
            return False
        return bool(np.mean(np.abs(_misses(recent, velocity, self.delay)) < _SAME_DELAY_S) < 0.4)

    def _accept(self, delay: float, since: float, now: float) -> None:
        same = abs(delay - self.delay) < _SAME_DELAY_S and self.state == "found"
        self._doubted_until = self._doubted_until if same else now + _WINDOWS_S[-1]
        if same:
            self._delays[-1] += 0.2 * (delay - self.delay)
        elif self._ever_found or self.state == "mismatch":
            self._begin(since, delay)
        else:
            self._delays[-1] = delay
        self.state, self._ever_found, self._trusted_since = "found", True, since

    def _begin(self, start: float, delay: float) -> None:
        while self._starts[-1] >= start and len(self._starts) > 1:
            del self._starts[-1], self._delays[-1]
        self._starts.append(start)
        self._delays.append(delay)
