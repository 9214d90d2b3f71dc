"""Players in a process of their own, which leaves a large ward's monitor a whole core."""

import contextlib
import multiprocessing
import signal
import threading
from collections.abc import Callable, Mapping
from functools import partial
from multiprocessing.connection import Connection

from drivers.lsl.player import Playable, Player, play

Maker = Callable[[], Mapping[str, Player]]


class _StandIn:
    """Tells the real player how far the monitor has come."""

    position = history_s = 0.0

    def __init__(self, run: str, unwatched_s: int, number: int, pipe: Connection) -> None:
        self.run, self.unwatched_s, self.finished = run, unwatched_s, False
        self.consumer: Callable[[], float] | None = None
        self._number, self._pipe = number, pipe

    def step(self) -> bool:
        try:
            if self.consumer:
                self._pipe.send((self._number, self.consumer()))
        except OSError:  # the monitor must stop waiting for streams that have died
            self.finished = True
        return False

    def close(self) -> None:
        self.finished = True
        self._pipe.close()


def played_elsewhere(make: Maker) -> dict[str, Playable]:
    """Start players in another process, and return a stand-in for each.

    `make` is called in the other process, which ends with this one, even after `kill -9`.
    """
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    context.Process(target=_serve, args=(make, theirs), daemon=True).start()
    theirs.close()
    return {
        name: _StandIn(run, unwatched_s, number, ours)
        for number, (name, run, unwatched_s) in enumerate(ours.recv())
    }


def _serve(make: Maker, pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the monitor's to handle
    players, stop = make(), threading.Event()
    reached = [-float("inf")] * len(players)
    for number, player in enumerate(players.values()):
        player.consumer = partial(reached.__getitem__, number)
    playing = threading.Thread(target=play, args=(list(players.values()), stop), daemon=True)
    with contextlib.suppress(EOFError, OSError):
        pipe.send([(name, player.run, player.unwatched_s) for name, player in players.items()])
        pipe.poll(None)  # the first word comes when the monitor is ready
        playing.start()
        while True:
            number, stamp = pipe.recv()
            reached[number] = stamp
    stop.set()
    if playing.is_alive():
        playing.join()
