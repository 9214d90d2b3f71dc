"""The page's files in Chromium, with the test answering in a server's place."""

import json
import threading
from dataclasses import asdict
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

from monitor.engine.presenter import tick_message
from monitor.model.alarms import AlarmChange
from tests.dashboard.browsing import COUNT_PULSES, FEW_FRAMES
from tests.support import states
from tests.support.running import ROOT

# Each socket repeats the tick that is staged for it, as a monitor does that has nothing new.
# A GET gets what is in `answers`, and fails if that is null. Other requests go to `commands`.
_SERVER = """[window.ticks, window.sockets, window.commands] = [{}, {}, []];
window.WebSocket = class {
  constructor(address) {
    const kind = address.split("/").at(-1);
    this.say = () => ticks[kind] && this.onmessage?.({ data: ticks[kind] });
    this.timer = setInterval(this.say, 1000);
    sockets[kind] = this;
    setTimeout(this.say);
  }
  close() { clearInterval(this.timer); }
};
window.fetch = async (address, { method = "GET", body }) => {
  const [path] = address.split("?");
  if (method !== "GET") commands.push([path, JSON.parse(body)]);
  else if (answers[path] === null) throw new TypeError("Failed to fetch");
  return Response.json(answers[path] ?? []);
}"""


def alarm(name, priority, message):
    return asdict(AlarmChange(name, f"change of {name}", "active", priority, 1.0, message))


class _Files(SimpleHTTPRequestHandler):
    """plotly.js is not among them, so no chart is drawn."""

    protocol_version = "HTTP/1.1"

    def log_message(self, *_):
        pass


class Stage:
    def __init__(self, page, port):
        self.page, self._port = page, port
        self._answers = {"/api/beds": [{"id": "bed1"}]}

    def open(self, address="", *scripts, host="127.0.0.1"):
        """Load a page, after these scripts. Its first answers are those that were given before."""
        answers = f"window.answers = {json.dumps(self._answers)}"
        self.page.add_init_script(";".join([answers, _SERVER, FEW_FRAMES, COUNT_PULSES, *scripts]))
        self.page.goto(f"http://{host}:{self._port}/static/{address}")
        return self.page

    def answer(self, path, content):
        self._answers[path] = content
        if self.page.url != "about:blank":
            self.page.evaluate("given => { window.answers = given; }", self._answers)

    def show(self, tick, *roles, settings=None, socket="live", **changes):
        """Send a tick, with changes to the keys of its message."""
        message = json.loads(tick_message(states.state(tick, roles, settings=settings))) | changes
        send = "([kind, text]) => { ticks[kind] = text; sockets[kind]?.say(); }"
        self.page.evaluate(send, [socket, json.dumps(message)])

    def hang_up(self):
        self.page.evaluate("() => { ticks.live = null; sockets.live.onclose?.(); }")


@pytest.fixture(scope="module")
def theatre(browser):
    """A browser's context, so that its pages share their cache, and the port of the files."""
    files = partial(_Files, directory=ROOT / "dashboard")
    with ThreadingHTTPServer(("127.0.0.1", 0), files) as server:
        threading.Thread(target=server.serve_forever).start()
        with browser.new_context(viewport={"width": 1280, "height": 720}) as context:
            yield context, server.server_port
        server.shutdown()


@pytest.fixture
def stage(theatre):
    context, port = theatre
    page, errors = context.new_page(), []
    page.on("pageerror", errors.append)
    yield Stage(page, port)
    page.close()
    assert not errors
