"""What staff enter on the page: twice, in the wrong order, on two pages and across patients."""

import re

import pytest
from playwright.sync_api import expect

from monitor.cases import format, store
from tests.dashboard.browsing import Visit
from tests.dashboard.browsing import browser as browser
from tests.dashboard.by_hand import BED, monitor_by_hand
from tests.monitor.cases.recorded import STARTED
from tests.support.running import wait_for

# These tests read no chart, and plotly would take most of their time.
NO_CHARTS = "window.Plotly = {react: async () => {}, purge() {}}"
KEEP_TOASTS = """node => {
  window.toasted = [];
  new MutationObserver(() => toasted.push(node.textContent)).observe(node, {childList: true});
}"""
KEEP_SOCKETS = """window.sockets = [];
window.WebSocket = class extends WebSocket {
  constructor(address) { super(address); sockets.push(this); }
}"""
HOVER_TEXTS = """async (start) => {
  const {timelineFigure} = await import("/static/review/timeline.js");
  const rows = [{stem: "map", label: "MAP", unit: "mmHg", entries: [{name: "map", needs: []}]}];
  const map = {mean: [80], low: [70], high: [90]};
  const trends = {time: [start + 10], step_s: 19, series: {map}, verdicts: {}};
  const detail = {events: [], story: [], exclusions: [], channels: {}};
  const {data} = timelineFigure({rows, trends, detail, start, end: start + 20, width: 800});
  return data.at(-1).text;
}"""


@pytest.fixture(scope="module")
def monitor(tmp_path_factory):
    with monitor_by_hand(tmp_path_factory.mktemp("entries")) as running:
        yield running


@pytest.fixture(scope="module")
def shared(browser, monitor):
    visit = Visit(browser, monitor.url)
    visit.page.route("**/plotly*", lambda route: route.fulfill(body=NO_CHARTS))
    visit.page.goto("/#cases")
    yield visit
    visit.context.close()


@pytest.fixture
def visit(shared):
    yield shared
    # The browser itself logs each refusal, and each request that a test has cut off.
    assert [text for text in shared.problems if "Failed to load resource" not in text] == []


def begin(monitor, visit, seconds=0):
    """Open a case, and wait until the page knows of it."""
    case = monitor.begin(seconds)
    monitor.http.patch(f"{BED}/case", json={"code": case[-4:]}).raise_for_status()
    expect(visit.page.get_by_role("banner")).to_contain_text(case[-4:])
    return case


def review(visit, case):
    visit.page.goto(f"/#trends/{case.rpartition('/')[2]}")
    expect(visit.page.locator(".case-title")).to_contain_text(case[-4:])


def key(place, name):
    return place.get_by_role("button", name=name, exact=True)


def clock(page, time):
    return page.evaluate("time => new Date(1000 * time).toTimeString().slice(0, 8)", time)


def test_an_event_is_stored_once_and_a_gas_has_its_unit(monitor, visit):
    case, page = begin(monitor, visit, 2), visit.page
    sheet, status = page.get_by_role("dialog"), page.get_by_role("status")
    visit.press("Mark event")
    key(sheet, "Clamp").dblclick()
    expect(sheet).to_have_count(0)
    visit.press("Mark event")
    key(sheet, "Bypass").evaluate("key => { key.click(); key.click(); }")
    expect(sheet).to_have_count(0)

    visit.press("Mark event")
    sheet.get_by_label("Note").fill("half typed")
    sheet.get_by_label("PaCO2").fill("5,3")
    visit.press("Add gas", sheet)
    expect(sheet).to_contain_text("Is 5,3 in kPa or mmHg?")
    sheet.get_by_label("Unit").select_option("mmHg")
    visit.press("Add gas", sheet)
    expect(status).to_contain_text("is 5.3 in kPa?")
    sheet.get_by_label("Unit").select_option("kPa")
    visit.press("Add gas", sheet)
    expect(status).to_contain_text("39.8 mmHg (5.3 kPa)")
    expect(sheet.get_by_label("Note")).to_have_value("half typed")

    page.route("**/events?*", lambda route: (route.fetch(), route.abort()), times=1)
    visit.press("Add note", sheet)
    expect(status).to_contain_text("does not answer")
    visit.press("Add note", sheet)
    expect(sheet).to_have_count(0)
    assert monitor.labels(case) == ["clamp", "bypass", "blood gas: PaCO2 39.8 mmHg", "half typed"]

    visit.press("Mark event")
    held = []
    page.route("**/events?*", lambda route: held.append(route), times=1)
    with page.expect_request("**/events?*"):
        visit.press("Drug", sheet)
    with page.expect_event("requestfailed"):
        visit.press("Cancel")
    expect(status).to_contain_text("Cancelled")


def test_a_reviewed_case_gets_its_own_marks_corrections_and_spans(monitor, visit):
    old, page = begin(monitor, visit, 20), visit.page
    live = begin(monitor, visit)
    sheet, log = page.get_by_role("dialog"), page.locator(".log")
    review(visit, old)
    expect(key(log, "Drug")).to_be_disabled()
    expect(key(page, "Mark live patient")).to_be_visible()
    page.get_by_label("Moment to see").fill("12")
    expect(log).to_contain_text(f"this recorded case at {clock(page, STARTED + 12)}")
    log.get_by_label("Note").fill("Mrs Qwertz")
    visit.press("Add note", log)
    log.get_by_role("button", name=f"Edit the event of {clock(page, STARTED + 12)}").click()
    sheet.get_by_label("Kind").select_option("drug")
    sheet.get_by_label("Text").fill("propofol")
    sheet.get_by_label("Time").fill(clock(page, STARTED + 4))
    visit.press("Save", sheet)
    expect(log).to_contain_text(f"{clock(page, STARTED + 4)}Drug: propofol")
    assert (monitor.labels(old), monitor.labels(live)) == (["drug: propofol"], [])
    log.get_by_role("button", name="Edit").click()
    visit.press("Remove", sheet)
    visit.press("Remove the event")
    expect(log).not_to_contain_text("propofol")
    assert monitor.labels(old) == monitor.files_with("Qwertz") == []

    def spans():
        return [(s["start"] - STARTED, s["end"] - STARTED) for s in monitor.get(old)["exclusions"]]

    page.get_by_label("From, s").fill("0,5")
    page.get_by_label("To, s").fill("2")
    of_another_page = {"start": STARTED + 15, "end": STARTED + 16}
    monitor.http.post(f"{old}/exclusions", json=of_another_page).raise_for_status()
    key(page, "Mark as artefact").dblclick()
    expect(page.locator(".spans li")).to_have_count(2)
    visit.press("Mark as artefact")
    expect(page.get_by_role("main")).to_contain_text("type both ends")
    assert spans() == [(0.5, 2), (15, 16)]
    page.locator(".spans button").first.dblclick(delay=150)
    expect(page.locator(".spans li")).to_have_count(1)
    assert spans() == [(15, 16)]
    monitor.http.put(f"{old}/exclusions", json=[]).raise_for_status()
    expect(page.locator(".spans li")).to_have_count(0)


def test_cases_are_named_started_once_and_removed(monitor, visit):
    case, page = begin(monitor, visit, 1), visit.page
    sheet, row = page.get_by_role("dialog"), page.locator(f"[data-case$='{case[-21:]}']")
    visit.show("Cases")
    visit.press("Name this case")
    expect(page.get_by_role("main")).to_contain_text("Type the study code first")
    assert monitor.get(case)["code"] == case[-4:]
    visit.press("Erase code")
    visit.press("Erase the code")
    wait_for(lambda: monitor.get(case)["code"] == "")

    starts = []
    page.on("request", lambda request: "/case?" in request.url and starts.append(request.url))
    visit.press("Start new case")
    key(sheet, "Start a new case").evaluate("key => { key.click(); key.click(); }")
    visit.press("Name", row)
    assert len(starts) == 1 and f"case={case.rpartition('/')[2]}" in starts[0]
    sheet.get_by_label("Study code").fill("S-9")
    visit.press("Save", sheet)
    expect(row).to_contain_text("S-9")
    visit.press("Remove", row)
    visit.press("Remove the case")
    expect(row).to_have_count(0)
    assert monitor.http.get(case).status_code == 404


def test_a_comma_is_a_decimal_point_and_an_unsaved_limit_says_so(monitor, visit):
    begin(monitor, visit)
    visit.show("Set-up")
    delay, limit = (visit.page.get_by_label(name) for name in ("Pressure is late by", "Low MAP"))
    expect(limit).to_have_value("60")
    for typed, words in (("1,200", "Type 1200 or 1.200"), ("0,5,", "must be a number")):
        delay.fill(typed)
        visit.press("Save delays")
        expect(delay).to_have_accessible_description(re.compile(words))
    delay.clear()
    delay.press_sequentially("0,5")
    limit.fill("45")
    visit.press("Save delays")
    expect(delay).to_have_value("0.5")
    assert monitor.get(f"{BED}/settings")["delays"] == {"abp": 0.5}
    expect(limit).to_have_accessible_description("Not saved: 60 mmHg is in force")
    visit.press("Undo")
    expect(limit).to_have_value("60")
    expect(limit).to_have_accessible_description("")


def test_nothing_typed_or_opened_for_one_patient_reaches_the_next(monitor, visit):
    first, page = begin(monitor, visit), visit.page
    drafts = {
        "Set-up": {"Low MAP": "45"},
        "Trends": {"Note": "unsent", "PaCO2": "41"},
        "Cases": {"Study code": "S-unsent"},
    }
    for view, fields in drafts.items():
        visit.show(view)
        if view == "Trends":
            expect(page.locator(".case-title")).to_contain_text(first[-4:])
        for label, text in fields.items():
            page.get_by_label(label).fill(text)
    page.get_by_role("status").evaluate(KEEP_TOASTS)
    for opener in ("End case", "Start new case", "Mark event", "Standby"):
        visit.press(opener)
        title = page.get_by_role("dialog").get_by_role("heading").inner_text()
        last = begin(monitor, visit)
        expect(page.get_by_role("dialog")).to_have_count(0)
        assert f"The case has changed, so “{title}” was closed" in page.evaluate("toasted")
    for view, fields in drafts.items():
        visit.show(view)
        if view == "Trends":
            expect(page.locator(".case-title")).to_contain_text(last[-4:])
        for label in fields:
            expect(page.get_by_label(label)).to_have_value("60" if label == "Low MAP" else "")


def test_a_replay_and_a_long_trend_name_the_seconds_that_they_show(monitor, visit):
    case, page = begin(monitor, visit, 20), visit.page
    monitor.end()
    points = page.evaluate(HOVER_TEXTS, STARTED)
    assert points == [f"{clock(page, STARTED + 1)} to {clock(page, STARTED + 19)}, mean   80 mmHg"]
    with store.amending(monitor.service.store.path(case.rpartition("/")[2])) as file:
        file.execute("REPLACE INTO plots VALUES (10, ?)", (format.pack_document({"other": {}}),))
    page.add_init_script(KEEP_SOCKETS)
    page.goto(f"/?case={case.rpartition('/')[2]}#analysis")
    expect(page.get_by_label("Position")).to_have_attribute("max", "20")
    page.evaluate("time => sockets.at(-1).send(JSON.stringify({time, paused: true}))", STARTED + 17)
    expect(page.locator(".analysis .when")).to_contain_text(
        f"Indices of {clock(page, STARTED + 17)}. Curves, bands and links of "
        f"{clock(page, STARTED + 10)}"
    )
    expect(page.locator(".playback")).to_contain_text(f"charts of {clock(page, STARTED + 10)}")
