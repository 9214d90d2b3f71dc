"""`willis central` in a browser, fed by real publishers through Mosquitto."""

import contextlib
import threading

import pytest
from playwright.sync_api import expect, sync_playwright

from drivers.broker import broker_at
from monitor.model.reasons import Reason
from monitor.model.verdicts import Verdict
from monitor.mqtt.publisher import Publisher
from tests.support import states
from tests.support.broker import mosquitto as mosquitto

VIEW = "view-0123456789abcdef"
PATIENCE_MS = 90_000


@pytest.fixture
def page(program):
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-gpu"]
        browser = playwright.chromium.launch(executable_path=program("chromium"), args=quiet)
        opened = browser.new_page()
        opened.set_default_timeout(PATIENCE_MS)
        expect.set_options(timeout=PATIENCE_MS)
        yield opened
        browser.close()


@contextlib.contextmanager
def bed(broker, folder, name, verdict, alarms=()):
    shown = states.tick({"ari_left": 5.8}, verdicts={"left": Verdict(verdict, Reason("why"))})
    latest = states.state(shown, alarms=alarms).latest
    publisher, stop = (
        Publisher(broker_at(broker.url), folder, f"http://{name}:1"),
        threading.Event(),
    )

    def tick():
        while not stop.wait(0.2):
            publisher.result(name, latest)

    with publisher.running([name]):
        threading.Thread(target=tick).start()
        try:
            yield
        finally:
            stop.set()


def test_the_ward_after_a_login_and_through_each_loss(mosquitto, processes, page, tmp_path):
    processes.environment |= {"WILLIS_VIEW_TOKEN": VIEW, "WILLIS_CONTROL_TOKEN": "c" * 16}
    central = processes.monitor("central", "--mqtt", mosquitto.start().url)
    faults = []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda message: "Security" in message.text and faults.append(message.text))

    page.goto(central.url, wait_until="commit")
    page.wait_for_url("**/static/login.html")
    page.get_by_label("Token").fill("wrong")
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert")).to_contain_text("not known")
    page.get_by_label("Token").fill(VIEW)
    page.keyboard.press("Enter")
    expect(page.get_by_text("No bed yet")).to_be_visible()

    markup = "<img src=x onerror=alert(1)>"
    tiles, trouble = page.locator(".ward-tile"), page.locator("#trouble")
    with bed(mosquitto, tmp_path, "calm", "intact"):
        with bed(mosquitto, tmp_path, "ill", "impaired", [states.change(1, markup)]):
            expect(tiles).to_contain_text([markup, "Intact"])
            expect(tiles.get_by_role("link").first).to_have_attribute(
                "href", "http://ill:1/?bed=ill"
            )
            with bed(mosquitto, tmp_path, "calm", "undetermined"):
                expect(tiles.get_by_text("Several monitors are named calm")).to_have_count(2)
            twins = tiles.filter(has_text="calm (")
            expect(twins).to_contain_text(["Offline", "Intact"])
            mosquitto.publish("willis/calm/status", b"", "-r")
            expect(twins).to_have_count(0)
            mosquitto.publish("willis/calm/indices", b"{" * 300_000)
            expect(page.locator("#ignored")).to_contain_text("300000 bytes")
        expect(tiles).to_contain_text(["Offline", "Intact"])

        mosquitto.kill()
        expect(trouble).to_contain_text("without the broker")
        expect(page.locator("#ward")).not_to_contain_text("5.8")
        mosquitto.start()
        expect(trouble).to_be_hidden()
        expect(page.locator("#ward")).to_contain_text("5.8")

        central.process.kill()
        expect(trouble).to_contain_text("No connection")
        expect(page.locator("#ward")).not_to_contain_text("5.8")
    assert not faults
