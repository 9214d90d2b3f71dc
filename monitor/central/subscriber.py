"""Feeding a ward from the broker, on a thread of its own."""

import asyncio
import contextlib
import logging
import threading
import time
from collections.abc import Iterator

import aiomqtt

from drivers.broker import Broker, run
from monitor.central.payloads import TOPICS
from monitor.central.ward import Ward

_CLOSE_S = 4.0

log = logging.getLogger(__name__)


@contextlib.contextmanager
def watching(broker: Broker) -> Iterator[Ward]:
    ward, stop = Ward(), threading.Event()

    def heard(message: aiomqtt.Message) -> None:
        ward.take(str(message.topic), message.payload, time.monotonic(), retained=message.retain)

    def report(trouble: str | None) -> None:
        if trouble is None:
            log.info("listening to %s", broker)
        elif trouble != ward.trouble:
            log.warning("cannot listen to %s: %s", broker, trouble)
        ward.trouble = trouble

    async def listen() -> None:
        listening = asyncio.create_task(broker.listen(TOPICS, heard, report))
        while not (stop.is_set() or listening.done()):
            await asyncio.sleep(0.1)
        if listening.done():
            ward.trouble = "an internal fault: see the log, and restart"
            log.error("listening failed", exc_info=listening.exception())
        while listening.cancel():  # Python 3.11's `wait_for` can swallow a cancellation
            await asyncio.wait([listening], timeout=0.1)

    thread = threading.Thread(target=lambda: run(listen()), name="mqtt", daemon=True)
    thread.start()
    try:
        yield ward
    finally:
        stop.set()
        thread.join(_CLOSE_S)
