"""Listening, and serving an application until a signal says stop."""

import contextlib
import errno
import socket
from collections.abc import Iterator

import uvicorn
from fastapi import FastAPI

from drivers.errors import InputError
from monitor.configuration import Server


@contextlib.contextmanager
def listening(settings: Server) -> Iterator[socket.socket]:
    """Before anything else starts, so that a port in use stops it all with one line."""
    family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
    try:
        listener = socket.create_server((settings.host, settings.port), family=family)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise InputError(
                f"port {settings.port} is in use; choose another with --port"
            ) from None
        cause = f"cannot listen on {settings.host}:{settings.port} ({error.strerror})"
        raise InputError(f"{cause}; check --host and --port") from None
    with listener:
        yield listener


def address(settings: Server) -> str:
    host = f"[{settings.host}]" if ":" in settings.host else settings.host
    return f"{'https' if settings.tls_certificate else 'http'}://{host}:{settings.port}"


def serve(app: FastAPI, listener: socket.socket, settings: Server) -> None:
    configuration = uvicorn.Config(
        app,
        log_config=None,
        log_level="warning",
        access_log=False,
        ws_max_size=4096,
        ws_per_message_deflate=False,
        timeout_graceful_shutdown=2,
    )
    uvicorn.Server(configuration).run([listener])
