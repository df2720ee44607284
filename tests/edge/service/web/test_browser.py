"""A search, driven from a phone-sized browser. The screenshots stay in pytest's folder."""

import math
from contextlib import closing
from dataclasses import replace

import pytest

from edge.cli import main
from edge.config import WebSettings
from edge.service.web.host import Host
from hw.mock import Scene
from hw.mock.site import Casualty, Pile, Spot
from tests.boxes import LiveBox, until
from tests.follower import WEST, Follower
from tests.helpers import SMALL, person

HOSTILE = "<img src=x onerror=alert(1)> 北"
PLACE_M = (0.6, -0.7, -1.8)
SPOTS = (
    Spot(name="stairs", position_m=(-2.2, -1.5, 0)),
    Spot(name=HOSTILE, position_m=(2.4, -1.2, 0.2)),
    Spot(name="slab", position_m=(0.3, 2.2, 0)),
    Spot(name="top", position_m=(0.2, -0.3, 0.3)),
    Spot(name="door", position_m=(0.5, -3, 0)),
)
PILE = Pile(
    radar=SMALL,
    stations=SPOTS,
    people=(Casualty(position_m=PLACE_M, snr_db=52, pattern="natural"),),
    unevenness=0.01,
)


def start_scan(phone, spot):
    phone.tap("#start")
    phone.fill("#name", spot.name)
    for axis, metres in zip("xyz", spot.position_m, strict=True):
        phone.fill(f"#{axis}", f"{abs(metres):g}".replace(".", ","))
        if metres < 0:
            phone.tap(f"#flip-{axis}")


def test_a_search_from_the_phone_ends_in_a_plan_and_a_report(phone, tmp_path):
    # Nobody is in view until the first scan starts, or a slow browser would leave time for a find.
    with LiveBox(tmp_path / "log", replace(PILE.scene_at("top"), people=())) as box:
        box.wait(15)
        phone.goto(box.origin)
        for number, spot in enumerate(SPOTS, 1):
            start_scan(phone, spot)
            if number == 1:
                phone.fill("#min_range_m", "40")
                phone.tap("#save")
                phone.wait_for_selector("#refusal:has-text('leaves nothing')")
                phone.screenshot(path=tmp_path / "form.png")
                for control in phone.locator("dialog button, dialog input").all():
                    assert min(control.bounding_box()[side] for side in ("width", "height")) >= 60
                phone.fill("#min_range_m", "2")
            phone.tap("#save")
            phone.wait_for_selector("#dialog", state="hidden")
            box.radar.put_before(PILE.scene_at(spot.name))
            box.wait(35)
            if number == 2:
                phone.wait_for_selector("#lines:has-text('put the box next')")
                phone.screenshot(path=tmp_path / "two.png", full_page=True)
        phone.wait_for_selector("#lines:has-text('door')")
        phone.tap("#mute")
        phone.wait_for_selector("#mute:has-text('Unmute')")
        phone.locator("#scans article:has-text('stairs') > button").tap()
        phone.fill("#name", "north stairs")
        phone.tap("#save")
        phone.wait_for_selector("#scans:has-text('north stairs')")
        shown = phone.inner_text("body")
        assert all(text in shown for text in ("SIMULATED", "LIFE", "Searched 2.0 to", HOSTILE))
        assert phone.evaluate("document.documentElement.scrollWidth") == 390
        phone.screenshot(path=tmp_path / "five.png", full_page=True)
        (placed,) = box.scans()["plan"]["people"]
        assert math.dist(placed["position_m"][:2], PLACE_M[:2]) < min(placed["error_m"], 0.4)
        with phone.expect_download() as saved:
            phone.tap("#report")
        saved.value.save_as(tmp_path / "tapped.html")
    phone.wait_for_selector("#state:has-text('STALE')")
    assert main(["report", str(tmp_path / "log"), "-o", str(tmp_path / "typed.html")]) == 0
    for name in ("tapped", "typed"):
        phone.goto((tmp_path / f"{name}.html").as_uri())
        assert HOSTILE in phone.inner_text("body") and "person 1: x" in phone.inner_text("body")
        assert phone.locator("section").count() >= 5 and not phone.locator("img, script").count()
    phone.screenshot(path=tmp_path / "report.png", full_page=True)


@pytest.mark.parametrize("age_s", [0, 30])
def test_old_news_is_stale_and_the_page_reconnects_by_itself(phone, tmp_path, age_s):
    status = {"age_s": age_s, "state": "clear", "people": [], "reason": "<b>bold</b>"}
    with LiveBox(tmp_path, PILE.scene_at("top")) as box:
        phone.route("**/api/status", lambda route: route.fulfill(json=status))
        phone.goto(box.origin)
        phone.wait_for_selector("#state:has-text('STALE')" if age_s else "#meaning:has-text('<b>')")
        phone.unroute("**/api/status")
        box.wait(30)
        phone.wait_for_selector("#state:has-text('LIFE')")


def test_breathing_that_stops_takes_the_banner_until_the_find_is_dismissed(phone, tmp_path):
    people = person(3, snr_db=45, stops_s=30), person(6, snr_db=45, breaths_per_min=24)
    with LiveBox(tmp_path / "log", Scene(radar=SMALL, people=people)) as box:
        box.wait(125)
        phone.goto(box.origin)
        phone.wait_for_selector("#state:has-text('STOPPED')")
        assert "3.0 m. Still breathing: 1 person" in phone.inner_text("#meaning")
        assert "No breath seen for" in phone.inner_text("#stopped")
        phone.tap("#scans article > button")
        phone.fill("#note", HOSTILE)
        phone.tap("#save")
        phone.wait_for_selector("#scans:has-text('Note: <img')")
        assert phone.evaluate("document.documentElement.scrollWidth") == 390
        phone.screenshot(path=tmp_path / "stopped.png", full_page=True)
        phone.on("dialog", lambda question: question.accept())
        phone.tap(".find:has-text('3.0 m') button")
        phone.wait_for_selector("#state:has-text('LIFE')")
        phone.tap(".dismissed button:has-text('Undo')")
        phone.wait_for_selector("#state:has-text('STOPPED')")
        (tmp_path / "report.html").write_text(box.get("report")[1])
    phone.goto((tmp_path / "report.html").as_uri())
    assert "BREATHING STOPPED, and LIFE" in phone.inner_text("h3")
    phone.screenshot(path=tmp_path / "stopped-report.png", full_page=True)


def test_the_followers_page_keeps_a_find_whose_boxes_are_silent(phone):
    follower = Follower()
    follower.hear([WEST])
    follower.hear(stopped=[WEST])
    follower.clock.sleep(60)
    with closing(Host(WebSettings(port=0), "site", follower.board.serve)) as host:

        def shows(selector):
            host.send(follower.board.status())
            return phone.wait_for_timeout(200) or phone.is_visible(selector)

        host.send(follower.board.status())
        phone.goto(host.address)
        until(lambda: shows("#state:has-text('STOPPED')"))
        assert "person 1. 0 of 5 boxes" in phone.inner_text("#meaning")
        assert "60 s old" in phone.inner_text("#warning") and phone.is_visible("#plan")
        phone.on("dialog", lambda question: question.accept())
        phone.tap("#find-1")
        until(lambda: shows("#lines:has-text('1 find that the rescuer dismissed')"))
