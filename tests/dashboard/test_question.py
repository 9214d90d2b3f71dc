"""The question "same patient?" on the page."""

import numpy as np
import pytest
from playwright.sync_api import expect

from drivers.arrays import Samples
from drivers.lsl.inlet import Stream
from tests.dashboard.browsing import LAYOUT_FAULTS
from tests.dashboard.browsing import browser as browser
from tests.dashboard.browsing import visits as visits
from tests.dashboard.by_hand import BED, monitor_by_hand


@pytest.fixture
def monitor(tmp_path):
    with monitor_by_hand(tmp_path) as running:
        yield running


def change_device(monitor, name):
    nothing = Samples(np.empty(0), np.empty(0))
    monitor.bed.later(monitor.bed.feed, "abp", Stream("", name, "", "", 250, False), "ABP", nothing)


def test_either_answer_closes_the_question_on_every_page(monitor, visits):
    first = monitor.begin(seconds=5)
    laptop, phone = visits(monitor), visits(monitor, "phone")
    bars = [visit.page.locator(".same-patient") for visit in (laptop, phone)]
    change_device(monitor, "<b>second</b>")
    for bar in bars:
        expect(bar).to_contain_text(
            "Same patient? The arterial pressure signal now comes from '<b>"
        )
    assert phone.page.evaluate(LAYOUT_FAULTS) == []

    phone.press("New patient")
    laptop.press("Same patient")
    laptop.press("It is the same patient")
    for bar in bars:
        expect(bar).to_be_hidden()
    phone.press("Begin their case")
    expect(phone.page.get_by_role("status")).to_contain_text("answered on another page")
    assert f"/api/cases/{monitor.get('/api/beds')[0]['case']['id']}" == first
    assert monitor.http.post(f"{BED}/case/same-patient").status_code == 409

    change_device(monitor, "third")
    phone.press("New patient")
    phone.page.get_by_role("dialog").get_by_label("Study code").fill("S-2")
    phone.press("Begin their case")
    expect(laptop.page.get_by_role("banner")).to_contain_text("S-2")
    expect(bars[0]).to_be_hidden()
    assert monitor.get(first)["ended"]
