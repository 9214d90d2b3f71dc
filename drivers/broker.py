"""Reaching an MQTT broker: its address, TLS and credentials, and what went wrong in plain words."""

import asyncio
import contextlib
import logging
import os
import socket
import ssl
from collections.abc import AsyncIterator, Callable, Coroutine, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NoReturn
from urllib.parse import unquote, urlsplit

import aiomqtt
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from drivers.errors import InputError

RETRY_S = 1.0
_PORTS = {"mqtt": 1883, "mqtts": 8883}
_ANSWER_S = 3.0  # with RETRY_S, a new attempt at least every 5 s
_KEEPALIVE_S = 5
_MOST_UNREAD = 20_000
# A message is read whole before its size is known. The broker drops any that is larger.
LARGEST_PACKET = 32_000_000
_REFUSED_CREDENTIALS = (134, 135)

# The libraries would log each failed attempt. The callers report each change of cause.
_quiet = logging.getLogger(f"{__name__}.client")
_quiet.disabled = True


@dataclass(frozen=True)
class Broker:
    """The address of an MQTT broker, with what is needed to connect to it."""

    host: str
    port: int
    username: str | None = field(default=None, repr=False)
    password: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = None

    def __str__(self) -> str:
        """Return the URL without credentials, which is safe to log."""
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}"

    @contextlib.asynccontextmanager
    async def connected(
        self, *, identifier: str | None = None, will: aiomqtt.Will | None = None
    ) -> AsyncIterator[aiomqtt.Client]:
        """Connect once, and give the client.

        Leaving by an exception says no goodbye, so the broker sends the will.
        """
        wishes = Properties(PacketTypes.CONNECT)
        wishes.MaximumPacketSize = LARGEST_PACKET
        client = _Client(
            self.host,
            self.port,
            username=self.username,
            password=self.password,
            tls_context=self.tls,
            identifier=identifier,
            will=will,
            protocol=aiomqtt.ProtocolVersion.V5,  # in 3.1.1 a refused message is acknowledged
            properties=wishes,
            timeout=_ANSWER_S,
            keepalive=_KEEPALIVE_S,
            max_queued_incoming_messages=_MOST_UNREAD,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
            logger=_quiet,
        )
        try:
            yield await client.__aenter__()
            await client.__aexit__(None, None, None)
        finally:
            await client.drop()

    async def listen(
        self,
        topics: Sequence[str],
        heard: Callable[[aiomqtt.Message], None],
        report: Callable[[str | None], None],
    ) -> NoReturn:
        """Pass each message on these topics to `heard`, and reconnect until cancelled.

        `report` gets each attempt's trouble, or None for success.
        """
        while True:
            try:
                async with self.connected() as client:
                    answers: Any = await client.subscribe([(topic, 1) for topic in topics])
                    if any(answer.is_failure for answer in answers):
                        raise aiomqtt.MqttError("this user may not read the topics")
                    report(None)
                    async for message in client.messages:
                        heard(message)
            except aiomqtt.MqttError as error:
                report(explained(error))
            await asyncio.sleep(RETRY_S)


def broker_at(
    url: str,
    username: str | None = None,
    password: str | None = None,
    ca_certificate: Path | None = None,
) -> Broker:
    """Return the broker that a URL names, or raise an InputError.

    Credentials in the URL beat those in the environment, which beat the arguments.
    """
    try:
        parts = urlsplit(url)
        port = _PORTS[parts.scheme] if parts.port is None else parts.port
        host = (parts.hostname or "").encode("idna").decode()
        rest = parts.path.strip("/") + parts.query + parts.fragment
        if parts.scheme not in _PORTS or not host or not port or rest:
            raise ValueError
    except (KeyError, ValueError):  # the URL is not repeated: it may hold a password
        raise InputError(
            "the broker's address is not understood; write mqtt://HOST:PORT, or mqtts://HOST:PORT "
            "for TLS, and percent-encode any USER:PASSWORD@ before the host"
        ) from None
    username = unquote(parts.username or "") or os.environ.get("WILLIS_MQTT_USERNAME") or username
    password = unquote(parts.password or "") or os.environ.get("WILLIS_MQTT_PASSWORD") or password
    if password and not username:
        raise InputError("the broker's password has no user name; set WILLIS_MQTT_USERNAME")
    if ca_certificate and parts.scheme == "mqtt":
        raise InputError("a CA certificate is set, but mqtt:// has no TLS; write mqtts://")
    tls = _trusting(ca_certificate) if parts.scheme == "mqtts" else None
    return Broker(host, port, username, password, tls)


def explained(error: aiomqtt.MqttError) -> str:
    """Say in plain words why a connection failed."""
    code: Any = getattr(error, "rc", None)
    if getattr(code, "value", None) in _REFUSED_CREDENTIALS:
        return "the broker refuses the user name or password"
    text = str(error).split("] ", 1)[-1].split(" (_ssl", 1)[0]
    if text.startswith(("Disconnected", "The client is not currently connected")):
        return "the connection was lost"
    return "the broker does not answer" if "timed out" in text else text[:1].lower() + text[1:]


def run(work: Coroutine[Any, Any, None]) -> None:
    """Run a coroutine on a selector loop, which aiomqtt needs. Windows has another by default."""
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        runner.run(work)


def _trusting(ca_certificate: Path | None) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=ca_certificate)
    except OSError:
        raise InputError(
            f"the CA certificate {ca_certificate} cannot be read; give a PEM file"
        ) from None


class _Client(aiomqtt.Client):
    """A client that raises when a message is refused, and can drop its socket.

    aiomqtt 2 ignores why a message was acknowledged, and leaves a failed socket open.
    """

    _refused = False

    def _client_connect(self) -> None:
        self._client.connect_timeout = _ANSWER_S
        super()._client_connect()

    def _on_publish(self, client: Any, data: Any, mid: int, reason: Any, properties: Any) -> None:
        self._refused = self._refused or reason.is_failure
        super()._on_publish(client, data, mid, reason, properties)

    def _on_socket_register_write(self, client: Any, data: Any, sock: Any) -> None:
        def write() -> None:
            try:
                client.loop_write()
            except Exception as error:
                if not self._disconnected.done():
                    self._disconnected.set_exception(error)

        def register() -> None:
            if sock.fileno() >= 0:  # the broker may have gone since this was queued
                self._loop.add_writer(sock.fileno(), write)

        self._loop.call_soon_threadsafe(register)

    async def publish(self, /, topic: str, *given: Any, **options: Any) -> None:
        await super().publish(topic, *given, **options)
        if self._refused:
            raise aiomqtt.MqttError(f"this user may not write {topic}")

    async def drop(self) -> None:
        await asyncio.sleep(0)  # the socket's callbacks may still be on their way to the loop
        self._client._sock_close()
        for outcome in (self._connected, self._disconnected):
            if not (outcome.cancel() or outcome.cancelled()):
                outcome.exception()  # or asyncio logs that nobody looked
