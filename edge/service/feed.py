"""Keeps a radar open, and hands its frames to the loop on one continuous time axis."""

import threading
from collections import deque
from dataclasses import dataclass, field

from edge.formats.text import cause
from edge.words import Words, joined
from hw import Clock, DeviceError, EndOfFrames, Frame, LifesignError, Radar, RadarProfile

FIRST_RETRY_S, LONGEST_RETRY_S = 0.5, 8.0
NO_FRAMES_S = 2.0  # With no frame for this long, the service itself reports `fault`.
SILENT_S = 3.0  # A radar that is open, but silent for this long, is opened again.
HUNG_S = 10.0  # A driver's call that takes this long will never return.
POLL_S = 0.1
# The queue holds this much. Past it the oldest frames go, so delay is bounded.
QUEUE_S = 3.0


@dataclass
class Batch:
    """Frames of one profile, and why the radar is down if it is."""

    profile: RadarProfile | None = None
    frames: list[Frame] = field(default_factory=list)
    fault: str | None = None
    ended: bool = False
    is_hung: bool = False


def _as_a_fault(error: Exception) -> str:
    """A driver's own message has no code, and stays in English within the translated one."""
    if error.args and isinstance(error.args[0], Words):
        return error.args[0]
    is_known = isinstance(error, LifesignError)
    detail = cause(error) if is_known else f"the driver failed: {error!r}"
    return Words("fault.driver", detail=detail)


class Feed:
    """Reads the radar in the caller's thread: for a replay that need not keep pace."""

    def __init__(self, radar: Radar, clock: Clock) -> None:
        self.radar, self._clock = radar, clock
        self.shed_frames = self.reopenings = 0
        self._retry_s = self._heard_s = clock.now()
        self._back_off_s = FIRST_RETRY_S
        self._is_open = self._ended = False
        self._fault: str | None = None
        self._offset_s: float | None = None
        self._latest_s: float | None = None
        # These are the times of the latest frame and the latest call, by our clock.
        self._frame_s = self._polled_s = clock.now()
        self._distrust: str | None = None
        self._wanted = radar

    def take(self, seconds: float) -> Batch:
        """The frames of the next `seconds`."""
        until_s, frames = self._clock.now() + seconds, []
        while not self._ended and (left_s := until_s - self._clock.now()) > 1e-9:
            if frame := self._poll(left_s):
                frames.append(frame)
            elif frames and not self._is_open:
                break  # The next opening may bring another profile.
        return Batch(self.radar.profile if frames else None, frames, self._fault, self._ended)

    def reopen(self, reason: str) -> None:
        """Have the radar closed and opened again, because its frames are no good."""
        self._distrust = reason if self.radar.is_device else None

    def replace(self, radar: Radar) -> None:
        """Have the radar closed, and this one opened. No later batch tells of the old one."""
        self._wanted = radar

    def close(self) -> None:
        self._close_radar()

    def _change_over(self) -> None:
        wanted = self._wanted
        self._close_radar()
        self._is_open, self._fault, self._distrust = False, None, None
        self._retry_s, self._back_off_s = self._clock.now(), FIRST_RETRY_S
        self.radar = wanted

    def _close_radar(self) -> None:
        """A driver's bug in closing must not end the retries, so it becomes part of the fault."""
        try:
            self.radar.close()
        except Exception as error:
            failure = f"the driver failed to close, so the radar may still transmit: {error!r}"
            self._fault = joined("parts", (self._fault, Words("fault.driver", detail=failure)))

    def _poll(self, timeout_s: float) -> Frame | None:
        if self._wanted is not self.radar:
            self._change_over()
        self._polled_s, distrust, self._distrust = self._clock.now(), self._distrust, None
        try:
            if self._is_open and distrust:
                raise DeviceError(distrust)
            if self._is_open:
                return self._read(timeout_s)
            if self._clock.now() < self._retry_s:
                self._clock.sleep(min(timeout_s, self._retry_s - self._clock.now() + 1e-6))
                return None
            self.radar.open()
            self._is_open, self._offset_s, self._heard_s = True, None, self._clock.now()
        except EndOfFrames:
            self._ended = True
        except Exception as error:  # Even a driver's own bug is shown as a fault, and retried.
            self._fault = _as_a_fault(error)
            self._close_radar()
            self.reopenings += 1
            self._is_open, self._retry_s = False, self._clock.now() + self._back_off_s
            self._back_off_s = min(2 * self._back_off_s, LONGEST_RETRY_S)
        return None

    def _read(self, timeout_s: float) -> Frame | None:
        frame, now_s = self.radar.read(timeout_s), self._clock.now()
        if frame is None:
            if self.radar.is_device and now_s - self._heard_s > SILENT_S:
                raise DeviceError(Words("fault.no_frames", seconds=SILENT_S))
            return None
        if self._offset_s is None:
            # The radar's clock starts anew at each opening; ours bridges the gap.
            gap_s = now_s - self._frame_s
            is_prompt = self._latest_s is None and not self._fault and gap_s < NO_FRAMES_S
            resumed_s = 0.0 if is_prompt else (self._latest_s or 0.0) + gap_s
            self._offset_s = resumed_s - frame.time_s
        self._heard_s = self._frame_s = now_s
        self._fault, self._back_off_s = None, FIRST_RETRY_S
        self._latest_s = frame.time_s + self._offset_s
        return Frame(self._latest_s, frame.samples)


class ThreadedFeed(Feed):
    """Reads the radar in a thread that does nothing else, so that its buffers never fill."""

    def __init__(self, radar: Radar, clock: Clock) -> None:
        super().__init__(radar, clock)
        self._queue: deque[tuple[RadarProfile, Frame]] = deque()
        self._lock, self._stop = threading.Lock(), threading.Event()
        self._thread = threading.Thread(target=self._run, name="radar", daemon=True)
        self._thread.start()

    def take(self, seconds: float) -> Batch:
        self._clock.sleep(seconds)
        is_changing = self._wanted is not self.radar
        batch = Batch(fault=None if is_changing else self._fault, ended=self._ended)
        patience_s = HUNG_S + (0.0 if self._is_open else self.radar.opening_s)
        if not self._ended and self._clock.now() - self._polled_s > patience_s:
            batch.fault, batch.is_hung = Words("fault.hung"), True
        with self._lock:
            batch.profile = self._queue[0][0] if self._queue else None
            while self._queue and self._queue[0][0] is batch.profile:
                batch.frames.append(self._queue.popleft()[1])
        return batch

    def replace(self, radar: Radar) -> None:
        with self._lock:
            super().replace(radar)
            self._queue.clear()

    def close(self) -> None:
        self._stop.set()
        self._thread.join(0.7)

    def _run(self) -> None:
        while not (self._stop.is_set() or self._ended):
            if frame := self._poll(POLL_S):
                with self._lock:
                    if self._wanted is self.radar:
                        self._queue.append((self.radar.profile, frame))
                    if len(self._queue) > QUEUE_S * self.radar.profile.frame_rate_hz:
                        self._queue.popleft()
                        self.shed_frames += 1
        self._close_radar()
