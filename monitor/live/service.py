"""The live service: one thread polls LSL for every bed, and one runs their engines."""

import gc
import logging
import math
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future
from typing import Any, Self

from threadpoolctl import threadpool_limits

from drivers.errors import InputError
from drivers.lsl.inlet import Inlet, Stream
from drivers.lsl.library import liblsl
from drivers.lsl.player import Playable, play
from drivers.lsl.receiver import Receiver
from drivers.source import numbered
from monitor.cases.reader import Case
from monitor.cases.store import Store, default_folder
from monitor.engine.warm_up import warm_up
from monitor.live import overrides
from monitor.live.announcer import Listener
from monitor.live.bed import Bed
from monitor.live.intake import Intake
from monitor.live.routing import bed_of
from monitor.live.timeline import SILENT_S
from monitor.model.configuration import BedConfig, Configuration, merged

_POLL_S = 0.03
# A pull costs much the same whatever it brings, so a large ward takes fewer and longer ones.
_POLL_FOR_EACH_S, _LONGEST_POLL_S = 0.004, 0.25
_TURN_S = 0.3  # of work, shared among the beds, before each is looked at again
_FROZEN_S = 1.0
_CLOSE_S = 10.0

log = logging.getLogger(__name__)


class Service:
    """`players` are played to beds of their own, in place of the beds of the settings."""

    def __init__(
        self,
        configuration: Configuration,
        players: Mapping[str, Playable] | None = None,
        listeners: Sequence[Listener] = (),
    ) -> None:
        self.configuration, self._players = configuration, players or {}
        self.store = Store(configuration.cases.data_dir or default_folder())
        own = {bed: BedConfig(streams=[f"{p.run}-*"]) for bed, p in self._players.items()}
        self._bindings = own or configuration.beds or {"bed1": BedConfig()}
        self.beds: dict[str, Bed] = {}
        self.changes: dict[str, dict[str, Any]] = {}
        self._intakes: dict[str, Intake] = {}
        for name, binding in self._bindings.items():
            self.changes[name] = overrides.read(overrides.path_for(self.store.folder, name))
            if self.changes[name]:
                log.info("%s: kept from the set-up page: %s", name, self.changes[name])
            settings = configuration.settings_for(name, self.changes[name])
            self.beds[name] = Bed(name, settings, self.store, listeners)
            self._intakes[name] = Intake(
                self.beds[name],
                listed=bool(binding.streams),
                silence_s=configuration.cases.silence_s,
            )
        self.ready = threading.Event()
        self.streams: list[dict[str, Any]] = []
        self._beds_of: dict[str, tuple[str | None, str]] = {}
        self._polled = time.monotonic()
        self._stop = threading.Event()
        self._changing = threading.Lock()
        self._threads: list[threading.Thread] = []

    def __enter__(self) -> Self:
        liblsl(self.configuration.lsl.peers)
        threadpool_limits(1)
        for name in self.beds:
            self._recover(name)
        for name, player in self._players.items():
            self._attach(player, self._intakes[name])
        threading.Thread(target=self._warm_up, name="warm up", daemon=True).start()
        jobs: list[Callable[[], None]] = [self._poll, self._work]
        jobs += [self._play] if self._players else []
        self._threads = [
            threading.Thread(target=job, name=job.__name__[1:], daemon=True) for job in jobs
        ]
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        for thread in self._threads:
            thread.join(_CLOSE_S)
        for bed in self.beds.values():
            bed.step(0, ready=False)
            bed.shut_down()
        deadline = time.monotonic() + _CLOSE_S
        for writer in (writer for bed in self.beds.values() for writer in bed.writers):
            if not writer.join(1 if writer.trouble else max(deadline - time.monotonic(), 0)):
                log.error("the end of %s could not be written: %s", writer.path, writer.trouble)

    def problems(self) -> list[str]:
        """Why the service is not healthy."""
        found = [f"{name} has stalled" for name, bed in self.beds.items() if bed.snapshot.stalled]
        if time.monotonic() - self._polled > 5:
            found.append("LSL is not being polled")
        for name, bed in self.beds.items():
            for alarm in bed.snapshot.result["alarms"]:
                if alarm["id"] in ("monitor_fault", "monitor_behind"):
                    found.append(f"{name}: {alarm['message']}")
        return found if self.ready.is_set() else ["starting up"]

    def end_case(self, bed: str, next_code: str = "") -> Future[Any]:
        return self._intakes[bed].end_case(next_code)

    def change_settings(self, name: str, changes: Mapping[str, Any]) -> Future[Any]:
        """A change to None takes a kept value away, so that the settings file holds again."""
        with self._changing:
            everything = merged(self.changes[name], changes)
            settings = self.configuration.settings_for(name, everything)
            bed, done = self.beds[name], Future[Any]()
            try:
                overrides.write(overrides.path_for(self.store.folder, name), everything)
            except OSError as error:
                bed.later(bed.notice, f"the settings will not outlast a restart: {error.strerror}")
            self.changes[name] = everything
            bed.later(bed.configure, settings, done=done)
        return done

    def _attach(self, player: Playable, intake: Intake) -> None:
        player.consumer = lambda: intake.bed.reached_stamp
        intake.trusting = lambda: not player.finished
        intake.bed.unwatched_s = player.unwatched_s

    def _recover(self, name: str) -> None:
        bed, paths = self.beds[name], self.store.abandoned(name)
        for path in paths:
            try:
                with Case(path) as case:
                    ends = [case.end_of(role) for role in case.channels()]
                    present = max(time.time() - case.about["started"], case.last_tick, *ends)
                    recent = present - max(ends, default=0) < self.configuration.cases.silence_s
                    if case.warnings:
                        log.warning("%s: %s", path, case.warnings[0])
                    elif recent and path == paths[-1] and not self._players:
                        bed.resume_case(case, present)
                        self._intakes[name].resume(
                            case.about["started"], present, case.about["player"]
                        )
                    else:
                        bed.end_abandoned(case)
            except InputError as error:
                log.warning("%s", error)
                bed.end_case()

    def _warm_up(self) -> None:
        try:
            warm_up()
            gc.collect()
            gc.freeze()  # or each full collection would stop every bed to scan the libraries
        finally:
            self.ready.set()

    def _play(self) -> None:
        # A patient who began before the kernels were compiled would open with a backlog.
        while not (self.ready.is_set() or self._stop.wait(0.02)):
            pass
        play(list(self._players.values()), self._stop)
        for bed in self.beds.values() if not self._stop.is_set() else ():
            bed.later(bed.notice, "the replay has ended")

    def _work(self) -> None:
        while not self._stop.is_set():
            seconds, ready = _TURN_S / len(self.beds), self.ready.is_set()
            busy = [bed.step(seconds, ready=ready) for bed in self.beds.values()]
            self._stop.wait(0 if any(busy) else _POLL_S)

    def _poll(self) -> None:
        # Other programs may send minutes at once. With many beds that much buffer costs too much.
        buffer_s = 30 if self._players or len(self.beds) > 4 else 360
        receiver = Receiver(lambda stream: self._bed_of(stream)[0] is not None, buffer_s)
        thawed = listed = -math.inf
        pause = min(max(_POLL_S, _POLL_FOR_EACH_S * len(self.beds)), _LONGEST_POLL_S)
        try:
            while not self._stop.wait(pause):
                arrived, now = receiver.poll(), time.monotonic()
                if now - self._polled > _FROZEN_S and now - thawed > 2 * _FROZEN_S:
                    thawed = now  # the silence was ours: let the streams' backlog come in
                self._polled = now
                self._deliver(receiver, arrived, now, advance=now - thawed > _FROZEN_S)
                if now - listed > 0.5:
                    listed, self.streams = now, self._listing(receiver)
        finally:
            receiver.close()

    def _deliver(
        self, receiver: Receiver, arrived: Mapping[str, Any], now: float, advance: bool
    ) -> None:
        inlets: dict[str | None, dict[str, Inlet]] = {}
        for uid, inlet in receiver.inlets.items():
            inlets.setdefault(self._bed_of(inlet.stream)[0], {})[uid] = inlet
        opening = {self._beds_of.get(uid, (None, ""))[0] for uid in receiver.opening}
        for name, intake in self._intakes.items():
            try:
                intake.take(inlets.get(name, {}), arrived, now, name in opening)
                if advance:
                    intake.advance(now)
            except Exception as error:  # one failing bed stops no other
                intake.bed.later(_raise, error)

    def _bed_of(self, stream: Stream) -> tuple[str | None, str]:
        if stream.uid not in self._beds_of:
            self._beds_of[stream.uid] = bed_of(stream, self._bindings)
        return self._beds_of[stream.uid]

    def _listing(self, receiver: Receiver) -> list[dict[str, Any]]:
        streams = receiver.seen | {uid: inlet.stream for uid, inlet in receiver.inlets.items()}
        self._beds_of = {uid: self._bed_of(stream) for uid, stream in streams.items()}
        listing = []
        for uid, stream in sorted(streams.items(), key=lambda item: item[1].name):
            bed, note = self._beds_of[uid]
            router = self._intakes[bed].router if bed else None
            roles = {c: role for role, c in router.routes.get(uid, {}).items()} if router else {}
            inlet = receiver.inlets.get(uid)
            listing.append(
                {
                    "name": stream.name,
                    "host": stream.host,
                    "bed": bed,
                    "markers": stream.is_text,
                    "rate_hz": stream.rate if math.isfinite(stream.rate) else 0.0,
                    "silent": not inlet or time.monotonic() - inlet.heard > SILENT_S,
                    "note": receiver.refused.get(uid) or (router and router.notes.get(uid)) or note,
                    "channels": [
                        {"label": label, "unit": unit, "role": roles.get(column)}
                        for column, (label, unit) in enumerate(
                            zip(numbered(stream.labels), stream.units, strict=True)
                        )
                    ],
                }
            )
        return listing


def _raise(error: Exception) -> None:
    raise error
