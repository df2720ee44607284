"""The set-up network, and who may claim a box."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.box import network, setuplink, system, wifi
from edge.box.firststart import OPEN_S, SetUp
from edge.cli import main
from edge.config import load_config
from edge.report import Report, State
from edge.service.setupwatch import SetUpWatch
from edge.service.signals import Signals
from hw import FakeClock
from hw.mock import MockIndicator
from tests.boxes import until
from tests.helpers import JSON
from tests.systems import box, cuts_of, set_up_unit

MINE, THEIRS = "m" * 20, "t" * 20


class Unit:
    def __init__(self, folder):
        self.root, self.clock = box(folder, "none"), FakeClock()
        self.set_up = SetUp(self.root, self.clock)

    def ask(self, action, **more):
        answers = []
        self.set_up.answer(json.dumps({"action": action, **more}).encode(), answers.append)
        return json.loads(answers[0])

    def claim(self, token, country="GB"):
        return self.ask("claim", token=token, country=country)

    def restart(self):
        for path in self.root.glob("run/**/*.*"):
            path.unlink()
        wifi.finish(self.root)
        self.set_up.prepare_at_boot(is_asked_for=False)

    @property
    def is_open(self):
        return (self.root / network.SET_UP).exists()

    @property
    def token(self):
        return load_config(self.root / system.CONFIG).web.token


@pytest.fixture
def new(tmp_path):
    unit = Unit(tmp_path)
    unit.set_up.open()
    return unit


@pytest.fixture
def claimed(new):
    assert "network" in new.claim(MINE) and new.ask("close", token=MINE) == {}
    return new


def test_installing_alone_opens_no_network_and_lets_nobody_claim(tmp_path):
    unit = Unit(tmp_path)
    unit.restart()
    assert not unit.is_open and unit.claim(THEIRS)["is_claimed"] and unit.token == ""


def test_the_command_names_an_open_network_and_no_two_boxes_share_a_token(tmp_path, capsys):
    units = [Unit(tmp_path / name) for name in "ab"]
    assert [main(["setup", "--root", str(unit.root)]) for unit in units] == [0, 0]
    assert "join the open network lifesign-setup-" in capsys.readouterr().out
    assert "psk" not in (units[0].root / network.SET_UP).read_text()
    assert len(units[0].token) == 20 and units[0].token != units[1].token


def test_a_new_box_stays_open_until_it_is_claimed(new):
    new.clock.sleep(10 * OPEN_S)
    assert "error" in new.ask("close") and "use GB" in new.claim(MINE, "UK")["error"]
    new.restart()
    assert new.is_open and "network" in new.claim(MINE)


def test_the_first_phone_gets_the_password_as_often_as_it_asks_and_no_other_does(new):
    first = new.claim(MINE)
    assert first["network"]["password"] == network.saved(new.root).password
    assert MINE in first["page"] and network.country_of(new.root) == "GB"
    new.restart()
    assert new.claim(MINE, "") == first
    assert new.claim(THEIRS)["is_claimed"] and new.ask("close", token=THEIRS)["is_claimed"]
    assert new.is_open and new.ask("close", token=MINE) == {} and not new.is_open
    new.restart()
    assert not new.is_open and new.claim(MINE)["is_claimed"] and new.token == MINE


def test_no_cut_during_a_claim_locks_its_phone_out(tmp_path, monkeypatch):
    units, could_be_claimed = [], []

    def fresh():
        units.append(Unit(tmp_path / str(len(units))))
        units[-1].set_up.open()

    fresh()
    for _ in cuts_of(lambda: units[-1].claim(MINE), monkeypatch):
        units[-1].restart()
        could_be_claimed.append(units[-1].token != MINE)
        password = units[-1].claim(MINE)["network"]["password"]
        assert password == network.saved(units[-1].root).password and units[-1].token == MINE
        fresh()
    assert set(could_be_claimed) == {True, False}


def test_set_up_that_is_opened_again_changes_nothing_until_it_is_claimed(claimed):
    before = network.saved(claimed.root)
    assert claimed.ask("open") == {} and claimed.is_open
    claimed.clock.sleep(OPEN_S + 1)
    assert claimed.claim(THEIRS)["is_claimed"]
    claimed.restart()
    assert not claimed.is_open and (network.saved(claimed.root), claimed.token) == (before, MINE)
    claimed.ask("open")
    after = claimed.claim(THEIRS)["network"]
    assert after["name"] == before.name and after["password"] != before.password


def test_the_service_opens_it_for_the_button_shows_it_and_ends_it_in_time(claimed):
    signals, report = (
        Signals(MockIndicator(claimed.clock), claimed.clock),
        Report(time_s=0, state=State.FAULT),
    )
    with set_up_unit(claimed.root, claimed.clock) as folder:
        watch = SetUpWatch(folder, signals, claimed.clock)
        signals.wants_set_up.set()
        until(lambda: watch.publish(report) or (signals.is_in_set_up and claimed.is_open))
        watch._worker.wait(10)
        claimed.clock.sleep(OPEN_S + 1)
        until(lambda: watch.publish(report) or not signals.is_in_set_up)
    assert not claimed.is_open


def test_no_request_but_a_claim_or_the_button_changes_a_password(claimed):
    before = (claimed.root / system.CONFIG).read_text(), network.saved(claimed.root)
    actions = st.sampled_from(["claim", "close", "country", "access"]) | JSON
    text = JSON | st.just(THEIRS) | st.just("GB\n[x]")

    @given(
        st.binary(max_size=20)
        | st.fixed_dictionaries({"action": actions, "country": text, "token": text})
    )
    def ask(request):
        answers = []
        claimed.set_up.answer(
            request if isinstance(request, bytes) else json.dumps(request).encode(), answers.append
        )
        assert isinstance(json.loads(answers[0]), dict)

    ask()
    assert ((claimed.root / system.CONFIG).read_text(), network.saved(claimed.root)) == before
    assert setuplink.stage_in(claimed.root / setuplink.FOLDER) is None
