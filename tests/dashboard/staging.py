"""The page's files in Chromium, with the test answering in a server's place."""

import json
from dataclasses import asdict

import pytest

from monitor.engine.presenter import tick_message
from monitor.model.alarms import AlarmChange
from tests.dashboard.browsing import COUNT_PULSES, FEW_FRAMES
from tests.support import states
from tests.support.running import ROOT

STATIC = ROOT / "dashboard" / "static"
# Each socket repeats the tick that is staged for it, as a monitor does that has nothing new.
_SOCKET = """window.ticks = {};
window.WebSocket = class {
  constructor(address) {
    const kind = address.split("/").at(-1);
    this.say = () => ticks[kind] && this.onmessage?.({ data: ticks[kind] });
    this.timer = setInterval(this.say, 500);
    (window.sockets ??= {})[kind] = this;
  }
  close() { clearInterval(this.timer); }
}"""


def alarm(name, priority, message, state="active"):
    return asdict(AlarmChange(name, f"{name} {state}", state, priority, 1.0, message))


class Stage:
    """`answers` holds the JSON for each path, or None to fail. `commands` gathers the rest."""

    def __init__(self, page):
        self.page, self.commands = page, []
        self.answers = {"api/beds": [{"id": "bed1"}]}
        page.route("**/*", self._answer)
        page.add_init_script(";".join([_SOCKET, FEW_FRAMES, COUNT_PULSES]))

    def open(self, path="", host="127.0.0.1"):
        self.page.goto(f"http://{host}/{path}")
        return self.page

    def show(self, tick, *roles, settings=None, socket="live", **changes):
        """Send a tick, with changes to the keys of its message."""
        message = json.loads(tick_message(states.state(tick, roles, settings=settings))) | changes
        send = "([kind, text]) => { ticks[kind] = text; window.sockets?.[kind]?.say(); }"
        self.page.evaluate(send, [socket, json.dumps(message)])

    def hang_up(self):
        self.page.evaluate("() => { ticks.live = null; sockets.live.onclose?.(); }")

    def _answer(self, route):
        request = route.request
        path = request.url.split("/", 3)[3].partition("?")[0]
        if request.method != "GET":
            self.commands.append((path, request.post_data_json))
            route.fulfill(status=204)
        elif path.startswith("api/"):
            found = self.answers.get(path, [])
            route.abort() if found is None else route.fulfill(json=found)
        elif path.endswith("plotly.min.js"):  # no view that is staged has a chart
            route.fulfill(body="", content_type="text/javascript")
        else:
            route.fulfill(path=STATIC / (path.removeprefix("static/") or "index.html"))


@pytest.fixture
def stage(browser):
    page, errors = browser.new_page(viewport={"width": 1280, "height": 720}), []
    page.on("pageerror", errors.append)
    yield Stage(page)
    page.close()
    assert not errors
