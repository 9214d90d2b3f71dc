"""Every view on every screen, by mouse, touch and keyboard, on one running demo."""

import re
from pathlib import Path

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.dashboard.browsing import SCREENS
from tests.dashboard.browsing import browser as browser
from tests.dashboard.browsing import visits as visits
from tests.support.running import Processes, wait_for

pytestmark = pytest.mark.xdist_group("page")

LAYOUT_FAULTS = (Path(__file__).parent / "layout.js").read_text(encoding="utf-8")
# Each view, with the last thing in it to be drawn.
VIEWS = {
    "Monitor": ".glimpse .network",
    "Analysis": "[data-panel=spectrogram] image",
    "Trends": ".timeline .annotation",
    "Alarms": ".history td",
    "Cases": "[data-case]",
    "Set-up": ".stream select",
}
CHARTS_FIT = """[...document.querySelectorAll(".chart")].every(chart => !chart.clientWidth ||
  Math.abs(chart.firstChild.getBoundingClientRect().width - chart.clientWidth) < 3)"""
COUNT_PULSES = """{
  const {start} = OscillatorNode.prototype;
  window.pulses = [];
  OscillatorNode.prototype.start = function (at) {
    pulses.push(this.frequency.value);
    start.call(this, at);
  };
}"""


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    processes = Processes(tmp_path_factory.mktemp("page"))
    demo = processes.monitor("demo", "--config", _without_the_demos_alarm(processes.folder))
    demo.until(lambda latest: latest["values"].get("granger_links"), 300)
    yield demo
    processes.close()


def _without_the_demos_alarm(folder):
    """It would come in the middle of one test or another."""
    (folder / "willis.toml").write_text("[alarms]\nimpaired_delay_s = 600\nmap_delay_s = 0\n")
    return folder / "willis.toml"


@pytest.fixture
def alarming(demo):
    """The demo with one new alarm of medium priority."""
    demo.request("POST", "standby", json={"seconds": 1}).raise_for_status()
    demo.request("POST", "audio-pause", json={"paused": False}).raise_for_status()
    limits = {"map_low": 60, "map_high": 70}
    demo.request("PATCH", "settings", json={"alarms": limits}).raise_for_status()
    demo.until(lambda latest: latest["alarms"])
    return demo


def serious_faults(page):
    # To preload, axe would ask for imported style sheets under the wrong folder.
    found = Axe().run(page, options={"preload": False}).response["violations"]
    return [
        f"{fault['id']}: {node['html'][:100]}"
        for fault in found
        for node in fault["nodes"]
        if fault["impact"] in ("serious", "critical")
    ]


def test_every_view_fits_every_screen_and_passes_axe(alarming, visits):
    note = {"text": "A long note " + "without_any_space" * 8}
    alarming.request("POST", "events", json=note).raise_for_status()
    visit, faults = visits(alarming), []
    page = visit.page

    def inspect(name):
        for screen in ("desktop", "tablet", "phone", "laptop"):
            page.set_viewport_size(SCREENS[screen]["viewport"])
            wait_for(lambda: page.evaluate(CHARTS_FIT))
            faults.extend(f"{name}, {screen}: {fault}" for fault in page.evaluate(LAYOUT_FAULTS))
            scrolls = page.get_by_role("main").evaluate("m => m.scrollHeight > m.clientHeight")
            if name in ("Monitor", "Replay") and screen in ("desktop", "laptop") and scrolls:
                faults.append(f"{name}, {screen}: it scrolls")
        faults.extend(f"{name}: {fault}" for fault in serious_faults(page))

    for view, last in VIEWS.items():
        visit.show(view)
        page.locator(last).first.wait_for()
        expect(page.get_by_role("banner")).to_contain_text("Simulated")
        inspect(view)
    visit.press("Mark event")
    inspect("Mark event")
    page.goto(f"/?case={alarming.get('/api/cases')[0]['id']}")
    page.locator(".lane").first.wait_for()
    inspect("Replay")
    assert faults == []


def test_the_layout_check_sees_an_overlap_and_a_page_that_is_too_wide(demo, visits):
    page = visits(demo).page
    page.locator(".lane").first.wait_for()
    page.add_style_tag(
        content=".clock { position: fixed; left: 0; top: 0 } .screen { width: 150% }"
    )
    faults = page.evaluate(LAYOUT_FAULTS)
    assert "MAIN is wider than the screen" in faults
    assert any(fault.startswith("“demo” overlaps") for fault in faults)


def test_what_is_touched_on_a_phone_shows_on_another_page(alarming, visits):
    phone, other = visits(alarming, "phone").page, visits(alarming, path="/#alarms").page

    def tap(name):
        key = phone.get_by_role("button", name=name)
        assert key.bounding_box()["height"] >= 44
        key.tap()

    tap("Acknowledge")
    expect(other.locator(".present .alarm")).to_have_attribute("data-state", "acknowledged")
    tap("Pause audio")
    countdown = other.get_by_role("button", name="Audio paused")
    expect(countdown).not_to_have_text(countdown.inner_text())
    tap("Standby")
    tap("30 min")
    expect(other.get_by_role("banner")).to_contain_text("Standby: alarms are off for")
    expect(other.locator(".present")).to_have_text("No alarms")
    tap("End standby")
    expect(other.locator(".present .alarm")).to_have_attribute("data-state", "active")

    phone.get_by_role("link", name="Trends").tap()
    phone.locator(VIEWS["Trends"]).first.wait_for()
    phone.locator(".timeline").tap()
    expect(phone.locator(".moment canvas")).to_have_count(6)


def test_by_keyboard_an_alarm_is_acknowledged_a_note_made_and_a_limit_changed(alarming, visits):
    visit = visits(alarming)
    page = visit.page

    def reach(control):
        control.wait_for()
        for _ in range(80):
            if control.evaluate("control => control === document.activeElement"):
                return
            page.keyboard.press("Tab")
        pytest.fail(f"Tab does not reach {control}")

    def enter(control, text=""):
        reach(control)
        if text:
            page.keyboard.press("Control+A")
            page.keyboard.type(text)
        page.keyboard.press("Enter")

    enter(page.get_by_role("button", name="Acknowledge"))
    alarming.until(lambda latest: latest["alarms"][0]["state"] == "acknowledged")
    enter(page.get_by_role("button", name="Mark event"))
    enter(page.get_by_label("Note"), "by keys")
    expect(page.get_by_role("status")).to_contain_text("by keys")
    expect(page.get_by_role("button", name="Mark event")).to_be_focused()

    enter(page.get_by_role("link", name="Set-up"))
    field = page.get_by_label("High MAP")
    expect(field).to_have_value("70")
    for wrong, words in (("9000", "from 60 to 200"), ("60", "Low MAP")):
        enter(field, wrong)
        expect(field).to_have_accessible_description(re.compile(words))
        assert alarming.get("settings")["alarms"]["map_high"] == 70
    enter(field, "150")
    expect(page.get_by_role("banner").get_by_text("No alarms")).to_be_visible()
    assert alarming.get("settings")["alarms"]["map_high"] == 150
    # The browser itself logs each refusal.
    visit.problems[:] = [text for text in visit.problems if "status of 422" not in text]


def test_blocked_sound_is_said_and_each_priority_has_its_pulses(alarming, visits):
    page = visits(alarming, path="about:blank").page
    page.add_init_script(COUNT_PULSES)
    with page.expect_websocket():  # looking at the page any sooner would count as touching it
        page.goto("/")
    blocked = page.get_by_role("button", name="Sound is blocked")
    blocked.click()
    expect(blocked).to_be_hidden()

    def first_burst(pitch):
        return wait_for(lambda: page.evaluate("pulses").count(pitch))

    assert first_burst(660) == 3
    limits = {"map_low": 120, "map_high": 160}
    alarming.request("PATCH", "settings", json={"alarms": limits}).raise_for_status()
    assert first_burst(880) == 10
    expect(page.locator(".alarm").first).to_have_attribute("data-priority", "high")


def test_any_index_can_be_trended_and_a_granger_row_opens(demo, visits):
    visit = visits(demo, path="/#trends")
    visit.page.get_by_label("Add an index").select_option("reg_sd1")
    visit.press("Remove ARI")
    visit.press("10 min")
    titles = visit.page.locator(".timeline .annotation tspan[style*=bold]")
    expect(titles).to_contain_text(["Mean arterial pressure", "Mean flow velocity", "SD1"])
    expect(titles).to_have_count(3)
    visit.show("Analysis")
    row = visit.page.locator(".links details", has_text="MAP → velocity right")
    row.locator("summary").click()
    expect(row.get_by_role("rowheader")).to_be_visible()
