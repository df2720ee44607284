import pytest

from hw.gpio import GpioIndicator, IndicatorSettings
from hw.mock.gpio import GpiodModel

pytest.importorskip("gpiod")


@pytest.fixture
def board(tmp_path):
    chips = {"expander": ["GPIO17"], "pinctrl-rp1": ["ID_SDA", "GPIO17", "GPIO22", "GPIO27"]}
    model = GpiodModel(tmp_path, chips)
    model.indicator = lambda **given: GpioIndicator(
        IndicatorSettings(**given), lambda: model, tmp_path
    )
    _, model.led, model.button, model.buzzer = model.pins["pinctrl-rp1"]
    return model


def test_lines_are_found_by_name_driven_at_either_polarity_and_left_off(board):
    with board.indicator(buzzer_active_low=True) as indicator:
        indicator.set(led=True, buzzer=True)
        assert indicator.problem is None
    assert (board.led.levels, board.buzzer.levels) == ([False, True, False], [True, False, True])
    assert not board.led.claimed and not board.pins["expander"][0].levels


def test_the_button_is_pulled_up(board):
    with board.indicator(button="GPIO22") as indicator:
        assert not indicator.mute_pressed()
        board.button.grounded = True
        assert indicator.mute_pressed()


def test_a_broken_line_leaves_the_other_working_and_is_claimed_again(board):
    with board.indicator() as indicator:
        board.buzzer.broken = True
        indicator.set(led=True, buzzer=True)
        assert "buzzer" in indicator.problem and board.led.levels[-1]
        board.buzzer.broken = False
        indicator.open()
        indicator.set(led=True, buzzer=True)
        assert indicator.problem is None and board.buzzer.levels[-1]


def test_each_failure_to_claim_names_its_mend(board):
    def problem(**settings):
        with board.indicator(**settings) as indicator:
            return indicator.problem

    assert "no GPIO line is named GPIO99" in problem(led="GPIO99")
    assert "no GPIO line is named 0" in problem(led="0")
    board.led.claimed = True
    assert "busy" in problem()
    board.permitted = False
    assert "group gpio" in problem()


def test_a_passive_buzzer_gets_a_tone_once_its_channel_appears(board, tmp_path):
    with board.indicator(pwm_chip=tmp_path, pwm_channel=2, tone_hz=2000) as indicator:
        assert "dtoverlay" in indicator.problem and (tmp_path / "export").read_text() == "2"
        (tmp_path / "pwm2").mkdir()
        indicator.open()
        indicator.set(led=False, buzzer=True)
        written = {file.name: file.read_text() for file in (tmp_path / "pwm2").iterdir()}
        assert written == {"period": "500000", "duty_cycle": "250000", "enable": "1"}
    assert (tmp_path / "pwm2/enable").read_text() == "0" and not board.buzzer.levels


def test_the_headers_pwm_is_found_by_its_device_not_its_number(board, tmp_path, monkeypatch):
    monkeypatch.setattr("hw.pwm.CHIPS", tmp_path)
    for number, device in enumerate(["107d517a80.pwm", "1f0009c000.pwm", "1f00098000.pwm"]):
        with board.indicator(pwm_channel=2) as indicator:
            assert "dtoverlay" in indicator.problem
        (tmp_path / f"pwmchip{number}/pwm2").mkdir(parents=True)
        (tmp_path / f"pwmchip{number}/device").symlink_to(tmp_path / device)
    with board.indicator(pwm_channel=2) as indicator:
        assert not indicator.problem
    assert [file.parts[-3] for file in tmp_path.glob("*/pwm2/period")] == ["pwmchip2"]


@pytest.mark.parametrize(("pin", "is_silent"), [(40, True), (18, False)])
def test_a_pwm_that_is_wired_to_the_audio_jack_is_named(
    pin, is_silent, board, tmp_path, monkeypatch
):
    """Debian's device tree for a Pi 3 has the PWM on, but on GPIO40."""
    group, device = tmp_path / "tree/soc/gpio@7e200000/pwm", tmp_path / "3f20c000.pwm"
    numbers = {group / "phandle": 17, group / "brcm,pins": pin, device / "of_node/pinctrl-0": 17}
    for path, number in numbers.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(number.to_bytes(4))
    (tmp_path / "pwmchip0/pwm0").mkdir(parents=True)
    (tmp_path / "pwmchip0/device").symlink_to(device)
    monkeypatch.setattr("hw.pwm.CHIPS", tmp_path)
    monkeypatch.setattr("hw.pwm.DEVICE_TREE", tmp_path / "tree")
    with board.indicator(pwm_channel=0) as indicator:
        assert ("audio jack" in indicator.problem) if is_silent else not indicator.problem
