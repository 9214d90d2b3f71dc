"""Chromium on the page, with a record of all that went wrong in it."""

import contextlib
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

SCREENS = {
    "desktop": {"viewport": {"width": 1920, "height": 1080}},
    "laptop": {"viewport": {"width": 1366, "height": 768}},
    "tablet": {"viewport": {"width": 820, "height": 1180}, "has_touch": True},
    "phone": {"viewport": {"width": 375, "height": 740}, "has_touch": True},
}
_FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
_FLAGS += ["--disable-component-update", "--disable-sync", "--no-proxy-server"]
INSECURE_HOST = "ward.test"  # it is this machine too, but no secure context
_FLAGS += [f"--host-resolver-rules=MAP {INSECURE_HOST} 127.0.0.1"]
_PATIENCE_MS = 60_000  # only there to end a test that has failed
LAYOUT_FAULTS = (Path(__file__).parent / "layout.js").read_text(encoding="utf-8")
# Without a graphics card, sixty frames a second of sweeps and flashing alarms take a whole core.
FEW_FRAMES = """{
  window.requestAnimationFrame = (draw) => setTimeout(() => draw(performance.now()), 250);
  window.cancelAnimationFrame = (frame) => clearTimeout(frame);
  const still = new CSSStyleSheet();
  still.replaceSync("* { animation-play-state: paused !important }");
  document.adoptedStyleSheets = [still];
}"""
COUNT_PULSES = """{
  const {start} = OscillatorNode.prototype;
  window.pulses = [];
  OscillatorNode.prototype.start = function (at) {
    pulses.push(this.frequency.value);
    start.call(this, at);
  };
}"""


@contextlib.contextmanager
def chromium(path, *flags):
    expect.set_options(timeout=_PATIENCE_MS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=[*_FLAGS, *flags])
        with contextlib.closing(browser):
            yield browser


class Visit:
    """`problems` gathers errors, and requests to any other host."""

    def __init__(self, browser, url, screen="laptop"):
        self.url, self.problems = url, []
        self.context = browser.new_context(base_url=url, **SCREENS[screen])
        self.context.set_default_timeout(_PATIENCE_MS)
        self.page = self.context.new_page()
        self.page.on("console", self._note_message)
        self.page.on("pageerror", lambda error: self.problems.append(error.stack or str(error)))
        self.page.on("request", self._note_address)
        self.page.on("websocket", self._note_address)

    def show(self, view):
        self.page.get_by_role("navigation").get_by_role("link", name=view).click()

    def press(self, name, within=None):
        (within or self.page).get_by_role("button", name=name, exact=True).click()

    def _note_message(self, message):
        if message.type == "error":
            self.problems.append(message.text)

    def _note_address(self, request):
        host = self.url.removeprefix("http://")
        own = (f"http://{host}/", f"ws://{host}/", f"blob:http://{host}/", "data:")
        if not request.url.startswith(own):
            self.problems.append(f"a request to {request.url}")


@pytest.fixture(scope="module")
def browser(program):
    with chromium(program("chromium")) as launched:
        yield launched


@pytest.fixture
def visits(browser):
    """Opens a monitor's page. The test fails if anything went wrong in one."""
    opened = []

    def visit(monitor, screen="laptop", path="/"):
        opened.append(Visit(browser, monitor.url, screen))
        opened[-1].page.add_init_script(FEW_FRAMES)
        opened[-1].page.goto(path)
        return opened[-1]

    yield visit
    for one in opened:
        one.context.close()
    problems = [problem for one in opened for problem in one.problems]
    assert not problems, problems
