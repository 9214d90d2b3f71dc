"""The monitor view, shown states that are built by hand. The test answers in a server's place."""

import pytest
from playwright.sync_api import expect

from monitor.engine.presenter import tick_message
from monitor.model.reasons import Reason
from monitor.model.settings import Correlation, Settings
from monitor.model.verdicts import Verdict
from tests.dashboard.browsing import browser as browser
from tests.support import states
from tests.support.running import ROOT

STATIC = ROOT / "dashboard" / "static"
DOUBTS = (
    "flow recovers quickly from changes of pressure; slow and quick waves disagree: the slow ones "
    "look impaired; 3 of 5 published ARI methods disagree; end-tidal CO2 is low (27 mmHg), which "
    "can hide impairment"
)
# A socket that repeats `window.tick`, as a monitor does that has nothing new.
SOCKET = """window.WebSocket = class {
  constructor() { setInterval(() => window.tick && this.onmessage?.({ data: window.tick }), 50); }
  close() {}
}"""


def answer(route):
    path = route.request.url.removeprefix("http://127.0.0.1/")
    if path.startswith("api/"):
        route.fulfill(json=[{"id": "bed1"}] if path == "api/beds" else [])
    elif path.endswith("plotly.min.js"):  # the monitor view has no chart
        route.fulfill(body="", content_type="text/javascript")
    else:
        route.fulfill(path=STATIC / (path.removeprefix("static/") or "index.html"))


@pytest.fixture
def page(browser):
    page, errors = browser.new_page(viewport={"width": 1280, "height": 720}), []
    page.on("pageerror", errors.append)
    page.route("**/*", answer)
    page.add_init_script(SOCKET)
    page.goto("http://127.0.0.1/")
    yield page
    page.close()
    assert not errors


def show(page, tick, *roles, settings=None):
    message = tick_message(states.state(tick, roles, settings=settings))
    page.evaluate("message => { window.tick = message; }", message)


def test_a_heart_rate_from_another_channel_names_it(page):
    origin = page.locator("[data-role=ecg] .origin")
    show(page, states.tick({"hr": 61}, sources={"hr": "cbfv_left"}), "ecg", "cbfv_left")
    expect(origin).to_have_text("from left Doppler")
    show(page, states.tick({"hr": 61}, sources={"hr": "ecg"}), "ecg", "cbfv_left")
    expect(origin).to_have_text("")
    show(page, states.tick({"hr": 61}, sources={"hr": "abp"}), "abp")
    expect(page.locator(".tiles .origin")).to_have_text("from arterial line")


def test_each_oximeter_side_has_a_tile_and_a_card_and_limits_follow_the_settings(page):
    values = {"prx": 0.35, "cox_left": 0.35, "cox_right": 0.6, "rso2_left": 71, "rso2_right": 58}
    tick, roles = states.tick(values), ("abp", "icp", "rso2_left", "rso2_right")
    reasons = page.locator(".correlation .reason")
    show(page, tick, *roles)
    expect(reasons).to_have_text(["Above the limit of 0.25", *["Above the limit of 0.3"] * 2])
    expect(page.locator(".tiles [data-index^=rso2]")).to_have_text(["71", "58"])
    show(page, tick, *roles, settings=Settings(correlation=Correlation(prx_limit=0.4, limit=0.5)))
    expect(reasons).to_have_text(
        ["Within the limit of 0.4", "Within the limit of 0.5", "Above the limit of 0.5"]
    )


def test_the_bar_and_the_advice_come_from_codes_whatever_the_text(page):
    early = Reason("patience", "collecting", None, (95, 120))
    gone = Reason("gone", "no_signal", "cbfv_right")
    verdicts = {"left": Verdict("undetermined", early), "right": Verdict("undetermined", gone)}
    show(page, states.tick(verdicts=verdicts), "cbfv_left", "cbfv_right")
    expect(page.locator("[data-side=left] progress")).to_have_js_property("position", 95 / 120)
    expect(page.locator("[data-side=right] .reason")).to_have_text(
        "Gone. Check the probe and its cable."
    )


def test_a_long_reason_lies_whole_within_its_card(page):
    verdict = Verdict("intact", Reason(DOUBTS, "evidence_disagrees"))
    show(page, states.tick(verdicts={"left": verdict, "right": verdict}), "cbfv_left", "cbfv_right")
    card = page.locator("[data-side=left]")
    text = card.locator("[data-code=evidence_disagrees] p")
    expect(text).to_contain_text("can hide impairment")
    inner, outer = text.bounding_box(), card.bounding_box()
    assert text.evaluate("node => node.scrollHeight <= node.clientHeight + 1")
    assert inner["y"] + inner["height"] < outer["y"] + outer["height"]
