"""The driver of the NanoVNA V2 and the LiteVNA. No command stops their transmitter."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from hw.arrays import Complex
from hw.clock import Clock
from hw.errors import BadSetting, DeviceError
from hw.profile import LIGHT_M_S, SLOWEST_HZ
from hw.radar import Frame
from hw.seriallink import READ_BYTES, OpenPort, SerialRadar, find_port, open_serial
from hw.vna import nanovna_wire as wire
from hw.vna.direct import DirectWave
from hw.vna.framer import Framer
from hw.vna.pace import Pace
from hw.vna.presets import AnalyserName
from hw.vna.ranging import FEWEST_POINTS, Band, Sweep
from hw.vna.settings import VnaSettings

USB_IDS = {(0x04B4, 0x0008)}
BAUD = 115_200  # The analyser ignores the baud rate.
LOWEST_HZ, MOST_POINTS, FULL_POWER = 50e3, 1024, 3
PARKING_HZ = 2_480_000_000  # This is in the ISM band, above the Wi-Fi channels 1 to 11.
# Each read asks for this much time of records, and this many reads are kept waiting.
ASKED_S, ASKED_AHEAD = 0.1, 2
# In one silence it is asked again at most this often, or its room for commands could overflow.
MOST_ASKED_AGAIN = 10
QUIET_S, LONGEST_DRAIN_S, CLOSING_S = 0.12, 3.0, 0.45
ANSWER_S = 4.0  # Until it is in USB mode, it answers only between redraws of its screen.
WANTED_HZ = 2.5  # A sweep whose points are left to the driver comes at least about this often.
# If fewer points would make echoes fold back nearer than this, the band is narrowed instead.
WANTED_FOLD_M = 7.0
USUAL_DBM = -10.0  # It transmits about this much. Not every firmware can be told to send less.
# In CW mode, two sweeps' values are correlated by under the first, and sizes by over the second.
CW_PHASES, CW_SIZES = 0.6, 0.98
TRIAL_S, LONGEST_TRIAL_S = 1.9, 4.0
SAME_RATE, OTHER_RATE = 0.05, 0.12  # These are shares of the rate.
DAMAGED_S = 2.0

CANNOT_BE_SILENCED = (
    "no software can silence a NanoVNA: when lifesign stops, it is left on one frequency "
    "at its lowest power, so switch it off by hand"
)
TOO_STRONG = (
    f"a NanoVNA or LiteVNA transmits about {USUAL_DBM:g} dBm, whatever vna.power_dbm says: leave "
    "that key out, and to transmit less, put an attenuator on port 1"
)
CW_MODE = (
    "the NanoVNA was left in CW mode, so its phase is arbitrary: on its own screen, set a start "
    "and a stop frequency that differ, in a harmless band"
)
NARROWED = (
    "this NanoVNA is slow, so it sweeps {band.points} points and only up to {stop_mhz:.0f} MHz, "
    "which makes its ranges coarser"
)
DAMAGED = (
    "the NanoVNA's records come damaged: close any other program that reads its port, "
    "and check its cable"
)


class Model(NamedTuple):
    name: str
    key: AnalyserName
    highest_hz: float
    points_per_s: float  # This is approximate.
    usual_points: int  # This many points give at least 2.5 sweeps a second.
    least_power: int = 0


LITEVNA = Model("LiteVNA", "litevna", 6.3e9, 550, 101, least_power=1)
MODELS = {  # The keys are the board and the firmware's major version.
    (2, 1): Model("NanoVNA V2.2", "nanovna-v2", 3e9, 100, 36),
    (3, 1): Model("NanoVNA V2 Plus", "nanovna-plus", 3e9, 200, 61),
    (4, 1): Model("NanoVNA V2 Plus4", "nanovna-plus4", 4.4e9, 400, 101),
    (2, 2): LITEVNA,
}


class _Whole(NamedTuple):
    """A whole sweep as it came. `steps` is 1 if it follows the last whole one."""

    s21: Complex
    steps: int
    arrived_s: float


class NanoVnaRadar(SerialRadar[Sweep]):
    opening_s = ANSWER_S + LONGEST_TRIAL_S

    def __init__(
        self, settings: VnaSettings, clock: Clock, open_port: OpenPort = open_serial
    ) -> None:
        super().__init__(clock, open_port)
        self._settings, self._framer = settings, Framer(settings)
        self._model: Model | None = None  # Nothing is written to a device until it is known.
        self._rate_hz = 0.0
        self._fitted: dict[Band, Band] = {}  # It has the sweep that a slow device makes instead.
        self._owed_bytes = 0  # These bytes were asked for, and have not come.
        self.warnings = (CANNOT_BE_SILENCED, *self._framer.warnings)

    @property
    def direct_wave(self) -> DirectWave:
        return self._framer.direct

    def open(self) -> None:
        require_settings(self._settings)
        model = self._meet()
        band = self._settings.band(model.key, model.usual_points, LOWEST_HZ, model.highest_hz)
        if band.points > MOST_POINTS:
            raise DeviceError(f"for a {model.name}, set vna.points to {model.usual_points} or so")
        wanted, (band, period_s, wholes) = band, self._sweep_quickly_enough(model, band)
        first, before, last = wholes
        if _has_arbitrary_phases(before.s21, last.s21):
            raise DeviceError(CW_MODE)
        # A small change is ignored, so that the frames' profile stays the same.
        if abs(self._rate_hz * period_s - 1) > SAME_RATE:
            self._rate_hz = float(f"{1 / period_s:.3g}")
        self._pace, self._asked = Pace(period_s, last.arrived_s), _asked(band.points / period_s)
        middle_s = last.arrived_s - period_s / 2
        sweeps = [
            Sweep(middle_s - (last.steps + before.steps) * period_s, period_s, first.s21),
            Sweep(middle_s - last.steps * period_s, period_s, before.s21),
            Sweep(middle_s, period_s, last.s21),
        ]
        self.profile = self._framer.start(band, sweeps, self._rate_hz)
        self.warnings = (CANNOT_BE_SILENCED, *self._framer.warnings)
        if band.stop_hz < wanted.stop_hz - wanted.step_hz:
            self.warnings += (NARROWED.format(band=band, stop_mhz=band.stop_hz / 1e6),)

    def close(self) -> None:
        # It obeys no command until it has sent those bytes.
        if self._port and self._owed_bytes > 0:
            with suppress(DeviceError):
                self._drain(CLOSING_S, self._owed_bytes)
        super().close()
        self._model, self._owed_bytes = None, 0

    def switch_off(self) -> None:
        try:
            self._meet()
        finally:
            self.close()

    def _stop_bytes(self) -> bytes:
        """It is kept in USB mode, since leaving that would start the sweep on its screen."""
        if self._model is None:
            return b""
        return wire.writing(step_hz=0, points=1, start_hz=PARKING_HZ, power=self._model.least_power)

    def _frame(self, packet: Sweep) -> Frame | None:
        refused = self._framer.refused
        frame = self._framer.take(packet)
        self.lost_frames += self._framer.refused - refused
        return frame

    def _meet(self) -> Model:
        """Connect, end whatever an earlier program left unfinished, and find out what it is."""
        path = self._settings.port or find_port(USB_IDS, "NanoVNA V2 or LiteVNA", "vna.port")
        self._connect(path, BAUD, False, self._receive)
        self._send(wire.NOTHING)
        if self._drain(LONGEST_DRAIN_S) is None:  # Only raw mode floods the line like this.
            self._send(wire.writing(raw_mode=0))
            self._drain(LONGEST_DRAIN_S)
        reply = self._answer(wire.IDENTIFY, len(wire.Identity._fields))
        if len(reply) != len(wire.Identity._fields) or reply[0] != wire.GREETING:
            raise DeviceError(
                f"{path} does not answer as a NanoVNA V2 or a LiteVNA does: check vna.port, close "
                "other programs that use it, and switch it off and on"
            )
        self._identity = identity = wire.Identity(*reply)
        if identity.major == wire.BOOTLOADER:
            raise DeviceError(
                "the NanoVNA is in its bootloader: switch it off and on, with no button held"
            )
        model = MODELS.get((identity.board, identity.major))
        if model is None or (identity.variant, identity.protocol) != (2, 1):
            raise DeviceError(
                f"this analyser's version is unknown (variant {identity.variant}, protocol "
                f"{identity.protocol}, board {identity.board}, firmware {identity.major}): "
                "use a NanoVNA V2 with firmware 1, or a LiteVNA with firmware 2"
            )
        self._model = model
        return model

    def _sweep_quickly_enough(self, model: Model, wanted: Band) -> tuple[Band, float, list[_Whole]]:
        """The sweep that it makes, its period, and the last three.

        Firmwares differ in pace. So unless the user chose the points, a slow one gets fewer.
        """
        band = self._fitted.get(wanted, wanted)
        while True:
            self._start(model, band)
            period_s, wholes = self._trial(model)
            if period_s <= 1 / SLOWEST_HZ:
                self._fitted[wanted] = band
                return band, period_s, wholes
            points = math.floor(band.points / period_s / WANTED_HZ)
            if self._settings.points or band != wanted or points < FEWEST_POINTS:
                raise DeviceError(
                    f"the {model.name} measures {band.points / period_s:.0f} points a second, and "
                    f"breathing needs {WANTED_HZ:g} sweeps a second: lower vna.points to {points}"
                )
            band = _with_fewer_points(wanted, points)
            self._drain(CLOSING_S, self._owed_bytes)
            self._owed_bytes = 0

    def _start(self, model: Model, band: Band) -> None:
        # Each write restarts the sweep. With no step meanwhile, it never leaves the band. The first
        # also puts it in USB mode, which it may be slow to enter.
        self._answer(wire.writing(step_hz=0) + wire.GREET, 1)
        self._send(
            wire.writing(raw_mode=0, averaging=1, power=FULL_POWER)
            + (wire.writing(channels=0) if model is LITEVNA else b"")
            + wire.writing(
                start_hz=round(band.start_hz),
                points=band.points,
                records_a_point=1,
                step_hz=round(band.step_hz),
            )
        )
        # This waits for the point of the old sweep that was being measured.
        self._clock.sleep(0.05)
        self._send(wire.writing(clear_fifo=0))
        self._band, self._records = band, wire.Decoder(band.points)
        self._asked = _asked(model.points_per_s)
        self._values: list[complex] = []
        self._number, self._steps, self._count, self._asked_again = -1, 0, 0, 0
        self._heard_s = self._whole_s = self._clock.now()

    def _trial(self, model: Model) -> tuple[float, list[_Whole]]:
        """The period of its sweeps, and the last three. The first is slow, and is left out.

        Sweeps that are far too slow are not waited for, so their period is an estimate.
        """
        began_s, wholes = self._clock.now(), list[_Whole]()
        while (spent_s := self._clock.now() - began_s) < LONGEST_TRIAL_S:
            wholes += self._gather(self._read())
            if len(wholes) > 2 and (span_s := wholes[-1].arrived_s - wholes[0].arrived_s) > TRIAL_S:
                return span_s / sum(whole.steps for whole in wholes[1:]), wholes[-3:]
        points_per_s = self._count / spent_s
        if not wholes and points_per_s < model.points_per_s / 10:
            raise DeviceError(f"the {model.name} sends no sweep: switch it off and on")
        if points_per_s >= SLOWEST_HZ * self._band.points:
            raise DeviceError(DAMAGED)
        return self._band.points / points_per_s, wholes[-3:]

    def _receive(self, data: bytes) -> list[Sweep]:
        pace, lost, sweeps = self._pace, self._pace.lost, []
        was_heard_s = self._heard_s
        for whole in self._gather(data):
            sweeps += pace.place(*whole)
        self.lost_frames += pace.lost - lost
        # A silence does not count as damage.
        self._whole_s += max(self._heard_s - was_heard_s - QUIET_S, 0)
        if self._heard_s - self._whole_s > DAMAGED_S:
            raise DeviceError(DAMAGED)
        if abs(pace.period_s * self._rate_hz - 1) > OTHER_RATE:
            raise DeviceError(
                "the NanoVNA has changed its pace: do not touch its screen or buttons"
            )
        return sweeps

    def _gather(self, data: bytes) -> list[_Whole]:
        """The sweeps that these bytes complete."""
        now_s, wholes = self._clock.now(), []
        self._keep_asking(len(data), now_s)
        for number, value in self._records(data):
            if number <= self._number:
                self._steps, self._values = self._steps + 1, []
            self._number, self._count = number, self._count + 1
            self._values.append(value)
            if len(self._values) == self._band.points:
                s21 = np.array(self._values, np.complex64)
                if (self._identity.major, self._identity.minor) <= (1, 1):
                    s21[0] = 0  # That firmware gets the first point wrong.
                wholes.append(_Whole(s21, self._steps, now_s))
                self._steps, self._whole_s = 0, now_s
        return wholes

    def _keep_asking(self, received: int, now_s: float) -> None:
        """Its buffer overflows unless a read is always waiting."""
        self._owed_bytes = max(self._owed_bytes - received, 0)
        if received:
            self._heard_s, self._asked_again = now_s, 0
        elif self._asked_again < min((now_s - self._heard_s) // QUIET_S, MOST_ASKED_AGAIN):
            self._owed_bytes = 0  # The bytes that it owes were lost on the way.
            self._asked_again += 1
        size = self._asked * wire.RECORD.size
        if (reads := ASKED_AHEAD - self._owed_bytes // size) > 0:
            self._send(wire.asking(self._asked) * reads)
            self._owed_bytes += reads * size

    def _answer(self, commands: bytes, size: int) -> bytes:
        """Send commands, and wait for as long as a busy screen can hold up their answer."""
        self._send(commands)
        until_s, reply = self._clock.now() + ANSWER_S, b""
        while len(reply) < size and self._clock.now() < until_s:
            reply += self._read()
        return reply

    def _drain(self, longest_s: float, enough: float = math.inf) -> bytes | None:
        """What comes until the line is quiet, or `enough` bytes have come. None if it goes on."""
        began_s = heard_s = self._clock.now()
        data = b""
        while len(data) < enough and self._clock.now() - heard_s < QUIET_S:
            if self._clock.now() - began_s > longest_s:
                return None
            if more := self._read():
                data, heard_s = data + more, self._clock.now()
        return data

    def _read(self) -> bytes:
        with self._using() as port:
            return port.read(READ_BYTES)

    def _send(self, commands: bytes) -> None:
        with self._using() as port:
            port.write(commands)


def require_settings(settings: VnaSettings) -> None:
    """Nothing may be transmitted without a band, or with more power than the user chose."""
    settings.require_band()
    if settings.power_dbm < USUAL_DBM:
        raise BadSetting(TOO_STRONG, "power_dbm", "fixed_power")


def _with_fewer_points(band: Band, points: int) -> Band:
    """It starts where `band` does, and ends no later."""
    widest_hz = max(band.step_hz, LIGHT_M_S / (2 * WANTED_FOLD_M))
    step_hz = min((band.stop_hz - band.start_hz) / (points - 1), widest_hz)
    return Band(band.start_hz, math.floor(step_hz), points)


def _has_arbitrary_phases(before: Complex, last: Complex) -> bool:
    """Whether two sweeps agree in size but not in phase. Noise agrees in neither."""
    scale = float(np.linalg.norm(before) * np.linalg.norm(last))
    phases, sizes = abs(np.vdot(before, last)), float(np.abs(before) @ np.abs(last))
    return bool(phases < CW_PHASES * scale and sizes > CW_SIZES * scale)


def _asked(points_per_s: float) -> int:
    return min(max(round(ASKED_S * points_per_s), 1), wire.MOST_ASKED)
