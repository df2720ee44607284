"""A builder's way through a new box, in a browser."""

import json
import os
import re
import socket
import subprocess
from contextlib import contextmanager

import pytest

from edge.box import network, system
from edge.box.firststart import SetUp
from hw import Clock
from scripts.demo_site import running
from tests.boxes import fetch, until
from tests.helpers import COMMAND, leaked_english
from tests.phones import fits_across, save, submit
from tests.systems import box, set_up_unit


@pytest.fixture
def new_box(tmp_path_factory):
    """Its root, and what starts its service. A socket's path must be short."""
    root = box(tmp_path_factory.mktemp("box"), "none")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    config = root / system.CONFIG
    config.write_text(f"{config.read_text()}port = {port}\n")
    SetUp(root, Clock()).open()
    config.write_text(config.read_text().replace("0.0.0.0", "127.0.0.1"))

    @contextmanager
    def started():
        config.write_text(config.read_text().replace("0.0.0.0", "127.0.0.1"))
        options = {
            "env": os.environ | {"LIFESIGN_SETUP": str(folder)},
            "stdout": subprocess.DEVNULL,
        }
        with running(*COMMAND, "run", "--config", config, **options):
            until(lambda: answers(f"http://127.0.0.1:{port}/"))
            yield f"http://127.0.0.1:{port}"

    with set_up_unit(root, Clock()) as folder:
        yield root, started


def answers(address):
    try:
        return fetch(address)
    except OSError:
        return None


def post(address, body, **headers):
    headers["Content-Type"] = "application/json"
    return fetch(address, data=json.dumps(body).encode(), headers=headers)[0]


def claim(phone, origin):
    phone.goto(origin)
    phone.select_option("#country", "GB")
    phone.tap("#claim")
    phone.wait_for_selector("#switch")


def switch(phone, root):
    """The page's token."""
    phone.tap("#switch")
    phone.wait_for_selector("#open")
    until(lambda: not (root / network.SET_UP).exists())
    return re.search(r"token=(\w+)", phone.get_attribute("#open", "href"))[1]


def test_from_a_new_box_to_a_first_find(phone, new_box, tmp_path):
    root, started = new_box
    theirs = {"country": "FR", "token": "t" * 20}
    with started() as origin:
        assert fetch(f"{origin}/api/status")[0] == fetch(f"{origin}/sticker")[0] == 403
        assert post(f"{origin}/api/claim", theirs, Origin="http://another.example") == 403
        assert post(f"{origin}/api/claim", theirs, Host="another.example") == 403
        claim(phone, origin)
        phone.reload()
        phone.wait_for_selector("#switch")
        assert phone.inner_text("#password") == network.saved(root).password and fits_across(phone)
        save(phone, "#save-sticker", tmp_path / "sticker.html")
        assert network.saved(root).password in (tmp_path / "sticker.html").read_text()
        assert post(f"{origin}/api/claim", theirs) == post(f"{origin}/api/switch", theirs) == 409
        token = switch(phone, root)
    with started() as origin:
        assert post(f"{origin}/api/claim", theirs) == fetch(f"{origin}/sticker")[0] == 401
        phone.goto(f"{origin}/?token={token}")
        phone.tap("#go:has-text('Set the box up')")
        phone.tap("#builder:not([inert]) #choose-radar")
        phone.select_option("#radar", "librevna")
        assert "needs a licence" in phone.inner_text("#law") and not phone.input_value(
            "#set-vna-start_hz"
        )
        assert "About 1.2 m in damp rubble" in phone.inner_text("#presets")
        phone.tap("#preset-rubble")
        phone.tap("#save")
        phone.wait_for_selector("#refusal:has-text('I may transmit this here')")
        phone.select_option("#radar", "mock-librevna")
        phone.tap("#preset-wall")
        for text, refusal in (("lots", "must be a number"), ("60", "must be from -20 to 30")):
            phone.fill("#set-vna-antenna_gain_dbi", text)
            phone.tap("#save")
            phone.wait_for_selector(f"#refusal:has-text('“Antenna gain” {refusal}')")
        phone.fill("#set-vna-antenna_gain_dbi", "6,5 dBi")
        submit(phone)
        phone.wait_for_selector("#s21 polyline")
        assert "1700 to 2400 MHz, 0 dBm" in phone.inner_text("#in-use") and fits_across(phone)
        phone.tap("#outputs-test")
        phone.wait_for_selector("#outputs:has-text('There are no outputs here')")
        phone.tap("#self-test")
        submit(phone)
        phone.wait_for_selector("#testing:has-text('Keep everyone still')")
        phone.wait_for_selector("#checks :has-text('m in damp')")
        assert not phone.locator("#checks .fault").count()
        save(phone, "#save-sticker", tmp_path / "again.html")
        assert token in (tmp_path / "again.html").read_text()
        phone.tap("#change-country")
        phone.select_option("#country", "TR")
        submit(phone)
        assert network.country_of(root) == "TR"
        phone.wait_for_selector("#banner.life", timeout=90_000)
        phone.tap("#undo-settings")
        phone.wait_for_selector("#meaning:has-text('No radar is chosen')")


@pytest.mark.parametrize("locale", ["zh-CN"])
def test_the_first_start_is_in_the_phones_language(phone, new_box):
    root, started = new_box
    with started() as origin:
        phone.goto(origin)
        phone.wait_for_selector("#country option:has-text('英国')", state="attached")
        assert not leaked_english(phone.inner_text("body"))
        claim(phone, origin)
        switch(phone, root)
        assert not leaked_english(phone.inner_text("#switched"))
