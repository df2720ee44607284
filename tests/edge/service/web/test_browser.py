"""A search, driven from a phone-sized browser. The screenshots stay in pytest's folder."""

import json
import math
from dataclasses import replace

import pytest

import edge
from edge.box.network import Access, Network
from edge.box.sticker import sticker
from edge.cli import main
from hw.mock import Scene
from hw.mock.physical import PhysicalScene
from hw.mock.site import Casualty, Pile, Spot
from tests.boxes import LiveBox
from tests.follower import WEST, Follower
from tests.helpers import SMALL, person
from tests.phones import fits_across, is_on_the_first_screen, overlapping_labels, save, submit

HOSTILE = "<img src=x onerror=alert(1)> 北"
AREA_FIELDS = ("#from-x", "#to-x", "#from-y", "#to-y")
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
    phone.evaluate("document.getElementById('more').open = true")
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
        phone.tap("#go:has-text('Describe the site')")
        phone.fill("#worksite", "C-5")
        phone.fill("#team", HOSTILE)
        phone.check("#dry")
        submit(phone)
        for number, spot in enumerate(SPOTS, 1):
            start_scan(phone, spot)
            if number == 1:
                phone.fill("#min_range_m", "40")
                phone.tap("#save")
                phone.wait_for_selector("#refusal:has-text('change “Search from” or “Search to”')")
                phone.screenshot(path=tmp_path / "form.png")
                for control in phone.locator("dialog button:visible, dialog input:visible").all():
                    assert min(control.bounding_box()[side] for side in ("width", "height")) >= 60
                assert "permittivity" not in phone.inner_text("dialog").lower()
                phone.fill("#min_range_m", "200 cm")
            submit(phone)
            box.radar.put_before(PILE.scene_at(spot.name))
            box.wait(45)
            if number == 2:
                phone.wait_for_selector("#found:has-text('not yet a place to dig')")
                assert "Next: keep still" in phone.inner_text("#step")
        phone.wait_for_selector("#cards:has-text('Person 1')")
        box.wait(20)
        phone.wait_for_selector("#step:has-text('send everyone to a new place')")
        control_m = box.scans()["plan"]["next_station_m"]
        (control,) = (spot for spot in SPOTS if list(spot.position_m) == control_m)
        phone.tap("#go")
        assert phone.is_checked("#everyone_moved")
        submit(phone)
        box.radar.put_before(PILE.scene_at(control.name))
        box.wait(45)
        phone.wait_for_selector("#found:has-text('showed again with everyone in a new place')")
        phone.tap("#mute")
        phone.wait_for_selector("#mute:has-text('Unmute')")
        assert all(text in phone.inner_text("body") for text in ("SIMULATED", "ranges under 2.0 m"))
        assert phone.locator("#found .dig b").bounding_box()["y"] < 400
        phone.tap("#to-plan")
        phone.tap("#scans summary:has-text('stairs')")
        phone.locator("#scans details:has-text('stairs') > button").tap()
        phone.fill("#name", "north stairs")
        submit(phone)
        phone.wait_for_selector("#scans:has-text('north stairs')")
        assert HOSTILE in phone.inner_text("#scans") and fits_across(phone)
        phone.screenshot(path=tmp_path / "five.png", full_page=True)
        (placed,) = box.scans()["plan"]["people"]
        assert math.dist(placed["position_m"][:2], PLACE_M[:2]) < min(placed["error_m"], 0.4)
        phone.tap("#to-handover")
        assert save(phone, "#report", tmp_path / "tapped.html").startswith("lifesign-C-5-img-src")
        with phone.expect_event("dialog") as missing:
            phone.tap("#kml")
        assert "needs the marker's latitude and longitude" in missing.value.message
        missing.value.dismiss()
        phone.tap("#describe")
        phone.fill("#marker", "48°51'30.1\"N 2°17'40.1\"E")
        for field, metres in zip(AREA_FIELDS, ("-1", "2", "-2,5", "1"), strict=True):
            phone.fill(field, metres)
        phone.tap("#save")
        phone.wait_for_selector("#refusal:has-text('four sides and its depth')")
        phone.fill("#depth_m", "150 cm")
        submit(phone)
        phone.wait_for_selector("#facts:has-text('latitude 48.858')")
        facts = box.scans()
        assert facts["area"]["corners_m"] == [[-1, -2.5], [2, -2.5], [2, 1], [-1, 1]]
        assert (facts["area"]["depth_m"], facts["rubble"], facts["team"]) == (1.5, "dry", HOSTILE)
        assert HOSTILE in phone.inner_text("#radio") and "Person 1: dig" in phone.inner_text(
            "#radio"
        )
        phone.tap("#copy")
        phone.wait_for_selector("#copy:has-text('Copied')")
        save(phone, "#kml", tmp_path / "map.kml")
        assert "SIMULATED Person 1" in (tmp_path / "map.kml").read_text()
        phone.once("dialog", lambda question: question.accept())
        phone.tap("#new-site")
        phone.wait_for_selector("#step:has-text('describe the site')")
        phone.tap("#to-handover")
        phone.tap("#others summary")
        save(phone, "#report-1", tmp_path / "earlier.html")
        save(phone, "#geojson-1", tmp_path / "map.geojson")
        assert "Person 1: dig" in (tmp_path / "earlier.html").read_text()
        assert json.loads((tmp_path / "map.geojson").read_text())["features"]
        phone.evaluate("scrollTo(0, document.body.scrollHeight)")
    phone.wait_for_selector("#state:has-text('STALE')")
    assert phone.evaluate("scrollY") > 400 and phone.locator("#top").bounding_box()["y"] == 0
    typed = ["-o", str(tmp_path / "typed.html"), "--kml", str(tmp_path / "typed.kml")]
    assert main(["report", str(tmp_path / "log"), "--site", "1", *typed]) == 0
    assert "SIMULATED Person 1" in (tmp_path / "typed.kml").read_text()
    for name in ("tapped", "typed"):
        phone.goto((tmp_path / f"{name}.html").as_uri())
        assert HOSTILE in phone.inner_text("h1") and "Person 1: dig" in phone.inner_text("body")
        assert phone.locator("section").count() >= 5 and not phone.locator("img, script").count()
        dated = phone.locator("section").count() + (name == "tapped")
        assert phone.inner_text("body").count("by a phone's clock") == dated
        assert not overlapping_labels(phone)


def test_a_map_or_a_report_that_cannot_be_made_says_why(tmp_path):
    with LiveBox(tmp_path, Scene(radar=SMALL)) as box:
        box.wait(2)
        for path, status, words in (
            ("map.geojson", 400, "latitude and longitude: enter them"),
            ("report?site=7", 404, "no site 7"),
            ("map.kml?site=x", 400, "site must be"),
            ("report?time=1970-01-01T00:00:00Z", 400, "check the phone's clock"),
            ("report", 200, "own clock, which is unverified"),
        ):
            answer = box.get(path)
            assert answer[0] == status and words in answer[1]


def test_fields_take_numbers_as_typed_and_a_refusal_names_the_label(phone, tmp_path):
    typed = {
        "2 m": 2,
        "- 2": -2,
        "\u22121,5m": -1.5,
        "+.5": 0.5,
        "30 CM": 0.3,
        "10 ft": 3.048,
        "\u0662\u066b\u0665": 2.5,
    }
    wrong = {
        "#y": ("2 yd", "“North” must be a length"),
        "#z": ("99999", "A position must be within"),
        "#wall_thickness_m": ("21", "“Wall thickness” must be"),
    }
    with LiveBox(tmp_path, Scene(radar=SMALL)) as box:
        phone.goto(box.origin)
        phone.tap("#start:has-text('New scan')")
        phone.tap("#more summary")
        for text, metres in typed.items():
            phone.fill("#x", text)
            assert phone.evaluate("length('x')") == metres
        for field, (text, words) in wrong.items():
            phone.fill("#y", "1")
            phone.fill(field, text)
            phone.tap("#save")
            phone.wait_for_selector(f"#refusal:has-text('{words}')")
            phone.fill(field, "")


@pytest.mark.parametrize("locale", ["en-US"])
def test_a_position_is_a_bearing_or_a_tap_on_the_plan_or_is_measured_from_a_line(phone, tmp_path):
    def position_m():
        submit(phone)
        return box.scans()["scans"][-1]["position_m"]

    with LiveBox(tmp_path / "log", Scene(radar=SMALL)) as box:
        phone.goto(box.origin)
        phone.tap("#start:has-text('New scan')")
        phone.check("#by-bearing")
        phone.fill("#bearing", "400")
        phone.tap("#save")
        phone.wait_for_selector("#refusal:has-text('from 0 to 360')")
        phone.fill("#bearing", "210°")
        phone.fill("#distance", "10")
        assert position_m() == pytest.approx([-1.524, -2.640, 0], abs=0.001)
        phone.tap("#to-plan")
        phone.wait_for_selector("#above")
        drawing = phone.evaluate("view.drawings[0]")
        zoom = phone.locator("#above").bounding_box()["width"] / drawing["width"]
        (x, y), scale = drawing["origin"], drawing["pixels_a_metre"]
        phone.tap("#above", position={"x": zoom * (x - scale), "y": zoom * (y + 0.5 * scale)})
        assert position_m() == pytest.approx([-1, -0.5, 0], abs=0.04)
        assert box.post("api/site", {})[0] == 200
        phone.tap("#go:has-text('Describe the site')")
        phone.check("#line")
        submit(phone)
        phone.wait_for_selector("#step:has-text('start a scan')")
        phone.tap("#start")
        phone.get_by_label("Ahead", exact=True).fill("2 m")
        phone.get_by_label("Right", exact=True).fill("-10")
        assert position_m() == [-3.048, 2, 0] and not phone.is_visible("#by-bearing")
        phone.tap("#live summary")
        phone.wait_for_selector("#live:has-text('6.6 ft ahead and 10.0 ft left of the marker')")


def test_a_right_to_left_name_leaves_the_words_about_it_in_their_order(phone, tmp_path):
    with LiveBox(tmp_path, Scene(radar=SMALL, people=(person(4, snr_db=45),))) as box:
        assert box.post("api/scans", {"name": "שער\u202e"})[0] == 200
        box.wait(25)
        phone.goto(f"{box.origin}/#plan")
        phone.wait_for_selector(".answer:has-text('breaths')")
        lefts = phone.evaluate(
            """() => {
              const line = document.querySelector(".answer b"), text = line.firstChild;
              const range = new Range();
              line.style.whiteSpace = "nowrap";
              return ["within", "שער", "breaths"].map((word, k) => {
                const at = text.data.indexOf(word) - [0, 2, 3][k];  // the numbers beside the name
                range.setStart(text, at);
                range.setEnd(text, at + 1);
                return range.getBoundingClientRect().left;
              });
            }"""
        )
        assert lefts == sorted(lefts)


def test_the_phone_sounds_and_vibrates_once_each_at_a_find_a_pause_and_a_stop(phone, tmp_path):
    phone.add_init_script(
        """window.felt = []; window.heard = [];
        navigator.vibrate = pattern => felt.push(pattern.length);
        OscillatorNode.prototype.start = function () { heard.push(this.frequency.value); };
        OscillatorNode.prototype.stop = () => {};"""
    )
    with LiveBox(tmp_path, Scene(radar=SMALL)) as box:
        box.wait(3)
        phone.goto(box.origin)
        phone.wait_for_selector("#state:has-text('UNSURE')")
        phone.tap("#to-box")
        phone.tap("#alerts")
        box.radar.put_before(Scene(radar=SMALL, people=(person(4, snr_db=45, stops_s=90),)))
        box.wait(35)
        phone.wait_for_selector("#state:has-text('LIFE')")
        box.wait_until(lambda report: any(one.paused for one in report.people))
        phone.wait_for_selector("#state:has-text('PAUSED')")
        box.wait(150)
        phone.wait_for_selector("#state:has-text('STOPPED')")
        phone.wait_for_timeout(1200)
        assert phone.evaluate("felt") == [1, 3, 29, 29]
        assert phone.evaluate("heard") == [1760] * (1 + 2) + [880] * 2 * 15


@pytest.mark.parametrize("age_s", [0, 30])
def test_old_news_is_stale_and_the_page_reconnects_by_itself(phone, tmp_path, age_s):
    with LiveBox(tmp_path, PILE.scene_at("top")) as box:
        live = json.loads(box.get("api/live")[1]) | {"age_s": age_s, "meaning": "<b>bold</b>"}
        phone.route("**/api/live?*", lambda route: route.fulfill(json=live))
        phone.goto(box.origin)
        phone.wait_for_selector("#state:has-text('STALE')" if age_s else "#meaning:has-text('<b>')")
        phone.unroute("**/api/live?*")
        box.wait(30)
        phone.wait_for_selector("#state:has-text('LIFE')")


def test_breathing_that_pauses_and_stops_takes_the_banner_until_it_is_dismissed(phone, tmp_path):
    people = person(3, snr_db=45, stops_s=30), person(6, snr_db=45, breaths_per_min=24)
    with LiveBox(tmp_path / "log", Scene(radar=SMALL, people=people)) as box:
        phone.goto(box.origin)
        box.wait_until(lambda report: any(one.paused for one in report.people))
        phone.wait_for_selector("#banner.paused")
        assert "paused: 3.0 m. Still breathing: 1 person" in phone.inner_text("#meaning")
        assert is_on_the_first_screen(phone, "#banner", "#step", "#start", ".card.paused .alarm")
        phone.screenshot(path=tmp_path / "paused.png")
        box.wait(90)
        phone.wait_for_selector("#state:has-text('STOPPED')")
        assert "3.0 m. Still breathing: 1 person" in phone.inner_text("#meaning")
        assert "No breath seen for" in phone.inner_text(".card.stopped")
        phone.tap("#live summary")
        phone.tap("#live details > button")
        phone.fill("#note", HOSTILE)
        submit(phone)
        phone.wait_for_selector("#live:has-text('Note: <img')")
        assert fits_across(phone)
        phone.screenshot(path=tmp_path / "stopped.png", full_page=True)
        phone.on("dialog", lambda question: question.accept())
        phone.tap(".find:has-text('3.0 m') button:has-text('That was me')")
        phone.wait_for_selector("#state:has-text('LIFE')")
        phone.tap(".dismissed button:has-text('Undo')")
        phone.wait_for_selector("#state:has-text('STOPPED')")
        (tmp_path / "report.html").write_text(box.get("report")[1])
    phone.goto((tmp_path / "report.html").as_uri())
    assert "BREATHING STOPPED, and LIFE" in phone.inner_text("h3")
    phone.screenshot(path=tmp_path / "stopped-report.png", full_page=True)


def test_several_boxes_have_the_same_page_with_positions_statuses_and_the_report(phone, tmp_path):
    follower = Follower()
    follower.hear([WEST], warnings=["the sweep can disturb <b>radio astronomy"])
    follower.hear(stopped=[WEST], warnings=["the sweep can disturb <b>radio astronomy"])
    phone.set_default_timeout(20_000)
    with follower.page(tmp_path) as address:
        phone.goto(address)
        phone.tap("#cautioned")
        phone.wait_for_selector("#cautions:has-text('A: the sweep can disturb <b>radio')")
        follower.clock.sleep(60)
        phone.tap("#to-scan")
        phone.wait_for_selector("#meaning:has-text('Person 1. 0 of 5 boxes')")
        assert phone.inner_text("#state") == "STOPPED" and "60 s old" in phone.inner_text(
            "#notices"
        )
        phone.screenshot(path=tmp_path / "boxes.png", full_page=True)
        phone.on("dialog", lambda question: question.accept())
        phone.locator("#boxes summary").first.tap()
        phone.tap("#box-dismiss-1")
        phone.tap("#start")
        phone.select_option("#which", "e")
        phone.fill("#x", "4")
        phone.fill("#y", "5")
        submit(phone)
        assert follower.board.scans.live("e").position_m == (4, 5, 0)
        phone.tap("#to-plan")
        phone.wait_for_selector("#answers:has-text('1 find that the rescuer dismissed')")
        assert phone.is_visible("#above")
        phone.tap("#answers button:has-text('Set status')")
        phone.tap("#status-confirmed")
        phone.wait_for_selector("#answers:has-text('Confirmed by other means')")
        phone.tap("#to-handover")
        save(phone, "#report", tmp_path / "report.html")
        save(phone, "#archive", tmp_path / "site.zip")
    report = (tmp_path / "report.html").read_text()
    assert all(text in report for text in ("Confirmed by other", "4.0 m east and 5.0 m north"))
    (kept,) = edge.locate_file(tmp_path / "site.zip").people
    assert kept.status == "confirmed" and math.dist(kept.position_m[:2], WEST[0][:2]) < 0.3


def test_the_banner_says_how_deep_nothing_was_found(phone, tmp_path):
    with LiveBox(tmp_path / "log", PhysicalScene(rubble="damp")) as box:
        box.wait(45)
        phone.goto(box.origin)
        phone.wait_for_selector("text=m deep in damp rubble. That is no proof of nobody.")
        assert phone.inner_text("#state") == "NOTHING FOUND"
        assert "stand back" in phone.inner_text("#coverage")
        phone.screenshot(path=tmp_path / "clear.png", full_page=True)


def test_the_radars_warnings_reach_the_phone_with_that_of_a_gate_past_the_fold(phone, tmp_path):
    with LiveBox(tmp_path / "log", PhysicalScene()) as box:
        box.radar.warnings = ("the sweep can disturb <b>radio astronomy",)
        box.wait(3)
        phone.goto(box.origin)
        phone.tap("#cautioned")
        phone.wait_for_selector("text=The sweep can disturb <b>radio astronomy.")
        assert box.post("api/scans", {"max_range_m": 30})[0] < 300
        box.wait(3)
        phone.wait_for_selector("#cautions:has-text('reaches past 20.8 m')")


@pytest.mark.parametrize("locale", ["tr-TR"])
def test_the_sticker_is_in_the_phones_language_above_the_english(phone, tmp_path):
    access = Access(Network(HOSTILE, "secret", is_own=True), "http://10.42.0.1/")
    (tmp_path / "sticker.html").write_text(sticker(access))
    phone.goto((tmp_path / "sticker.html").as_uri())
    shown = phone.inner_text("figcaption")
    assert "ağına katılın" in shown and "1. Join" in shown and shown.count(HOSTILE) == 2  # noqa: RUF001
    phone.tap("button[lang=es]")
    assert "Conéctese" in phone.inner_text("figcaption") and "parola" not in phone.inner_text(
        "figure"
    )
    assert "Seguir conectado" in phone.inner_text("#android")
