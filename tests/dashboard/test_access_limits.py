"""The guards of a server on loopback, around an application that only answers."""

import contextlib
import socket
import threading

import httpx
import pytest
import uvicorn
from fastapi import FastAPI, Request, WebSocket
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from dashboard import access_limits
from dashboard.access import Access
from monitor.model.configuration import Server
from tests.support.running import wait_for

app = FastAPI()


@app.api_route("/size", methods=["GET", "POST"])
async def size(request: Request):
    return len(await request.body())


@app.websocket("/echo")
async def echo(client: WebSocket):
    await client.accept()
    async for text in client.iter_text():
        await client.send_text(text)


@pytest.fixture
def serve():
    with contextlib.ExitStack() as stack:

        def start(**settings):
            listener = stack.enter_context(socket.create_server(("127.0.0.1", 0)))
            guarded, url = Access(app, Server(**settings)), f"http://127.0.0.1:{port_of(listener)}"
            http = access_limits.LimitedConnection
            server = uvicorn.Server(uvicorn.Config(guarded, http=http, log_config=None))
            thread = threading.Thread(target=server.run, args=[[listener]])
            thread.start()
            stack.callback(thread.join)
            stack.callback(setattr, server, "should_exit", True)
            wait_for(lambda: server.started)
            client = httpx.Client(base_url=url, trust_env=False, verify=False, timeout=90)
            return stack.enter_context(client)

        yield start


def port_of(listener):
    return listener.getsockname()[1]


def raw(web, request=b""):
    connection = socket.create_connection(("127.0.0.1", web.base_url.port), 90)
    connection.sendall(request)
    return connection


def answer(connection):
    with connection, contextlib.suppress(ConnectionResetError):
        return connection.recv(12)
    return b""


def websocket(web, **options):
    return connect(f"ws://127.0.0.1:{web.base_url.port}/echo", proxy=None, **options)


@pytest.mark.parametrize(
    ("headers", "expected"),
    [
        ({}, 200),
        ({"host": "localhost:8000", "origin": "http://localhost:8000"}, 200),
        ({"host": "[::1]:8000"}, 200),
        ({"origin": "https://proxy.example"}, 200),
        ({"host": "other.example", "origin": "http://other.example"}, 403),
        ({"host": "localhost.other.example"}, 403),
        ({"host": "localhost:80@other.example"}, 403),
        ({"origin": "http://127.0.0.1:1"}, 403),
        ({"origin": "null"}, 403),
        ({"sec-fetch-site": "cross-site", "sec-fetch-dest": "image"}, 403),
        ({"sec-fetch-site": "cross-site", "sec-fetch-dest": "document"}, 200),
    ],
)
def test_loopback_needs_no_login_but_is_closed_to_other_sites(serve, headers, expected):
    response = serve(public_url="https://proxy.example").get("/size", headers=headers)
    assert response.status_code == expected
    assert "frame-ancestors 'none'" in response.headers["content-security-policy"]


def test_a_body_over_the_limit_is_refused_before_it_is_sent_or_as_it_comes(serve):
    web, limit = serve(), access_limits.LARGEST_BODY
    assert web.post("/size", content=bytes(limit)).json() == limit
    assert web.post("/size", content=iter([bytes(limit), b"x"])).status_code == 413
    head = b"POST /size HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9000000000\r\n\r\n"
    assert answer(raw(web, head)) == b"HTTP/1.1 413"


def test_a_request_that_never_ends_is_closed_but_a_quiet_websocket_is_not(serve, monkeypatch):
    web = serve()
    with websocket(web) as quiet:
        monkeypatch.setattr(access_limits, "PATIENCE_S", 0.3)
        body = raw(web, b"POST /size HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9\r\n\r\n")
        assert answer(raw(web, b"GET /size HTTP/1.1\r\n")) == b""
        assert answer(body) in (b"HTTP/1.1 408", b"")
        quiet.send("here")
        assert quiet.recv(90) == "here"


def test_one_address_cannot_take_every_connection(serve, monkeypatch):
    monkeypatch.setattr(access_limits, "MOST_FROM_ONE_ADDRESS", 2)
    web, request = serve(), b"GET /size HTTP/1.1\r\nHost: localhost\r\n\r\n"
    with websocket(web), websocket(web):
        assert answer(raw(web)) == b""
        other = socket.create_connection(("127.0.0.1", web.base_url.port), 90, ("127.0.0.2", 0))
        other.sendall(request)
        assert answer(other) == b"HTTP/1.1 200"


def test_a_websocket_over_the_limit_is_refused_until_another_closes(serve, monkeypatch):
    monkeypatch.setattr(access_limits, "MOST_WEBSOCKETS", 1)
    web = serve()
    with websocket(web), pytest.raises(InvalidStatus, match="503"):
        websocket(web)

    def opens():
        with contextlib.suppress(InvalidStatus), websocket(web):
            return True

    wait_for(opens)


def test_a_flood_of_changes_is_refused_and_reading_goes_on(serve, monkeypatch):
    monkeypatch.setitem(access_limits.RATES, "changes", (1e-6, 3))
    web = serve()
    assert [web.post("/size").status_code for _ in range(4)] == [200, 200, 200, 429]
    assert web.get("/size").status_code == 200


def test_a_script_may_poll_a_thousand_times_at_once():
    limits = access_limits.Limits()
    for _ in range(1000):
        limits.count("127.0.0.1", "requests")
    with pytest.raises(access_limits.Refused, match="2000 a second"):
        for _ in range(1_000_000):
            limits.count("127.0.0.1", "requests")


def test_guessing_tokens_is_stopped_without_locking_out_a_screen(serve, monkeypatch):
    monkeypatch.setitem(access_limits.RATES, "wrong tokens", (1e-6, 2))
    web = serve(view_token="v" * 16, control_token="c" * 16)
    web.post("/login", headers={"authorization": "Bearer " + "v" * 16}).raise_for_status()
    guesses = [web.get("/size", headers={"authorization": "Bearer " + g * 16}) for g in "abxc"]
    assert [guess.status_code for guess in guesses] == [401, 401, 429, 429]
    assert web.get("/size").status_code == 200
