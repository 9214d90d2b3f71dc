"""The engine: timestamped samples in, one result for each second of signal time out.

It reads no clock and does no I/O. Samples wait until their second is due, and every stage sees
exactly one second at a time, so results cannot depend on how the samples were cut into chunks.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from drivers.arrays import TIME_TOLERANCE, Floats, Samples, joined
from drivers.roles import SIDES, SUFFIXES
from monitor.assessment import alarm_rules
from monitor.assessment.alarms import AlarmBoard
from monitor.assessment.verdict import judge
from monitor.engine.job import Job
from monitor.indices import catalogue
from monitor.indices.method import Method
from monitor.model.alarms import Alarm
from monitor.model.directives import Directive
from monitor.model.reasons import Reason
from monitor.model.settings import Settings
from monitor.model.verdicts import Verdict
from monitor.series.history import History
from monitor.waveforms.choice import stage_for
from monitor.waveforms.crosscheck import compare_pulses
from monitor.waveforms.means import END
from monitor.waveforms.table import Table

_ALIGNED_ROLES = ("abp", "map", *SIDES)
_LIVE_KEEP_S = 7300.0  # the longest window that settings allow, twice, for gaps


@dataclass(frozen=True)
class Tick:
    time: float
    values: dict[str, float | None]
    reasons: dict[str, Reason]
    verdicts: dict[str, Verdict]  # by side
    alarms: list[Alarm]
    changes: list[Alarm]
    plots: dict[str, dict[str, Any]]
    warnings: list[str]
    sources: dict[str, str]  # for `hr`, `map` and `etco2`: the role that gives it just now


class Engine:
    def __init__(
        self,
        settings: Settings,
        *,
        start: float = 0,
        keep_all: bool = False,
        methods: Sequence[Method] = catalogue.METHODS,
    ) -> None:
        """`keep_all` remembers every beat, which `finish` needs."""
        self._methods = methods
        self.history = History(settings, np.inf if keep_all else _LIVE_KEEP_S)
        self.history.now = start
        self.alarms = AlarmBoard()
        self._skip_until = -math.inf
        self._waiting: dict[str, deque[Samples]] = {}
        self._excluded: list[tuple[str, float, float]] = []
        self._jobs: list[Job] = []
        self._verdicts: dict[str, Verdict] = {}
        self._plan()

    @property
    def now(self) -> float:
        return self.history.now

    @property
    def settings(self) -> Settings:
        return self.history.settings

    def obey(self, directive: Directive) -> None:
        """Do what a directive says, live or when its run is repeated."""
        details = directive.details
        match directive.kind:
            case "channel":
                self.add_channel(details["role"], details["rate_hz"])
            case "settings":
                self.configure(Settings.model_validate(details["values"]))
            case "acknowledge":
                self.alarms.acknowledge(details["id"], self.now)
            case "standby":
                self.alarms.standby(details["seconds"], self.now)
            case "skip":
                self.skip_to(details["until"])

    def configure(self, settings: Settings) -> None:
        self.history.settings = settings
        for stage in self.history.stages.values():
            stage.settings = settings

    def add_channel(self, role: str, rate: float) -> None:
        """A channel that comes back at about its old rate keeps its history."""
        stages = self.history.stages
        if role not in stages or not math.isclose(stages[role].rate, rate, rel_tol=0.05):
            stages[role] = stage_for(role, rate, self.settings, self.history.keep_seconds)
            self._waiting[role] = deque()
            for excluded_role, start, end in self._excluded:
                if excluded_role == role:
                    stages[role].exclude(start, end)
            self._plan()

    def exclude(self, role: str, start: float, end: float) -> None:
        """Treat a span as an artefact, also of a channel that is still to come."""
        self._excluded.append((role, start, end))
        if role in self.history.stages:
            self.history.stages[role].exclude(start, end)

    def feed(self, role: str, samples: Samples) -> None:
        """In order of time. Samples from before `now` are too late, and are dropped."""
        samples = samples.between(self.now, np.inf)
        if len(samples.times):
            self._waiting[role].append(samples)

    def advance(self, time: float) -> Iterator[Tick]:
        """The ticks up to `time`. Each is made when it is asked for."""
        while self.now + 1 <= time + TIME_TOLERANCE:
            self._take(self.now + 1)
            if self.now > self._skip_until:
                yield self._tick()

    def skip_to(self, time: float) -> None:
        """Until then `advance` fills the windows and gives no ticks: nobody was watching."""
        self._skip_until = time
        self._verdicts.clear()
        self._plan()

    def recall(self, read: Callable[[list[str], float], tuple[Floats, Floats]]) -> None:
        """Take back the trends that methods read. `read` gives so many past seconds of them."""
        for job in self._jobs:
            if job.method.kept_s:
                times, rows = read(list(job.values), job.method.kept_s)
                for name, row in zip(job.values, rows, strict=True):
                    if (known := np.isfinite(row)).any():
                        self.history.trends[name] = Table(2, job.method.kept_s)
                        self.history.trends[name].extend((times[known], row[known]))

    def finish(self) -> Tick:
        """Take the last part of a second, and fit each model once to everything."""
        if any(self._waiting.values()):
            self._take(self.now + 1)
        for stage in self.history.stages.values():
            stage.finish()
        self.history.begin(self.now)
        self.history.whole = True
        with np.errstate(all="ignore"):
            for job in self._jobs:
                if job.method.summary == "fit":
                    job.run(self.history)
                self.history.values |= job.values
        self._verdicts.clear()
        return self._result()

    def _plan(self) -> None:
        self._velocities = catalogue.velocity_roles(self.history.stages)
        self._jobs = [
            Job(method, role, self._velocities)
            for method in self._methods
            for role in (self._velocities if method.sided else [""])
        ]

    def _take(self, now: float) -> None:
        self.history.begin(now)
        compare_pulses(self.history.stages, now)
        for role, stage in self.history.stages.items():
            waiting, parts = self._waiting[role], []
            while waiting and waiting[0].times[0] < now - TIME_TOLERANCE:
                due, rest = waiting.popleft().split(now)
                parts.append(due)
                if len(rest.times):
                    waiting.appendleft(rest)
            times, values = joined(parts)
            # Pressure and velocity keep their clocks; alignment pairs them.
            delay = 0 if role in _ALIGNED_ROLES else self.settings.delays.get(role, 0)
            stage.take(Samples(times - delay if delay else times, values), now - delay)
        for role in SIDES:
            self._align(role)

    def _align(self, role: str) -> None:
        history, delays = self.history, self.settings.delays
        alignment, pressure, velocity = (
            history.alignments[role],
            history.find("abp"),
            history.find(role),
        )
        if pressure is None or velocity is None:
            return
        if pressure.role in delays or role in delays:
            alignment.fix("set", delays.get(pressure.role, 0) - delays.get(role, 0))
        elif self.now % 5 == 0 or alignment.state == "set":
            feet = [history.pulses(need, self.now - 300)[END] for need in ("abp", role)]
            if min(len(times) for times in feet) >= 15:
                alignment.update(feet[0], feet[1], self.now)
            elif self.now - max(pressure.first_seen, velocity.first_seen) > 45:
                alignment.fix("pulseless", 0.0)

    def _tick(self) -> Tick:
        history, step = self.history, self.settings.windows.secondary_step_s
        with np.errstate(all="ignore"):  # a job turns what is not finite into a reason
            for job in self._jobs:
                method = job.method
                job.run(history, due=history.now % (step if method.costly else method.step_s) == 0)
                history.values |= job.values
                if method.kept_s:
                    self._remember(job)
        return self._result()

    def _remember(self, job: Job) -> None:
        trends, now = self.history.trends, self.now
        for name, value in job.values.items():
            if value is not None:
                if name not in trends:
                    keep = self.history.keep_seconds
                    trends[name] = Table(2, keep if keep == np.inf else job.method.kept_s)
                trends[name].add(now, value)

    def _result(self) -> Tick:
        values, reasons = self.history.values, {}
        for job in self._jobs:
            reasons.update(job.reasons)
        for role in self._velocities:
            if role in self.history.stages:
                before = self._verdicts[role].word if role in self._verdicts else "undetermined"
                limits, co2 = self.settings.verdict, self.history.recent_co2()
                self._verdicts[role] = judge(before, SUFFIXES[role], values, reasons, limits, co2)
        if not self.history.whole:
            raised = {alarm.id for alarm in self.alarms.raised}
            self.alarms.update(
                alarm_rules.conditions(self.history, self._verdicts, raised), self.now
            )
        return Tick(
            self.now,
            values,
            reasons,
            {SIDES[role]: verdict for role, verdict in self._verdicts.items()},
            self.alarms.raised,
            self.alarms.take_changes(),
            {job.name: job.plot for job in self._jobs if job.plot},
            list(dict.fromkeys(warning for job in self._jobs for warning in job.warnings)),
            {},
        )
