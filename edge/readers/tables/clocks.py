"""A column of times, in whatever form, as seconds from its first."""

import re

import numpy as np

from native.arrays import Real

DAY_S = 86_400.0
UNITS = {  # Each unit has its length in seconds, and the words that name it.
    "hours": (3600.0, "h hr hrs hour hours"),
    "minutes": (60.0, "min mins minute minutes"),
    "seconds": (1.0, "s sec secs second seconds"),
    "milliseconds": (1e-3, "ms msec milli millis millisec millisecond milliseconds"),
    "microseconds": (1e-6, "us μs usec micro micros microsec microsecond microseconds"),
    "nanoseconds": (1e-9, "ns nsec nano nanos nanosec nanosecond nanoseconds"),
    "days": (DAY_S, "day days"),
}
_THOUSANDS = ("seconds", "milliseconds", "microseconds", "nanoseconds")
_STAMP = re.compile(
    r"(?:[^:]*?[ T_])??(?:(\d\d?):)?(\d\d?):(\d\d)(?:[.,:](\d+))? ?(?:([AP])M)?"
    r" ?(?:Z|UTC|GMT)?(?:([+-]\d\d):?(\d\d)?)?",
    re.IGNORECASE | re.ASCII,
)
# After a date the parts of a time may run together. Without one they need their marks.
_CLOCK_IN_TEXT = re.compile(
    r"(?:(?<!\d)20\d\d[-_.]?\d\d[-_.]?\d\d[-_T ]*|(?<![\d:])(?=\d\d?:\d\d:\d\d))"
    r"(\d\d?)[-_:.h]?(\d\d)[-_:.m]?(\d\d)(?:[-_.,]?(\d+))?",
    re.ASCII,
)
_SINCE_1970 = re.compile(r"(?<![\d.])([12]\d{9})[._]?(\d*)", re.ASCII)
_WITH_A_UNIT = re.compile(
    r"(?:(?<![a-z])(?:t|time(?:stamp)?)(?:_s)?\s*[=:]?\s*(\d+\.\d+|(?<=[=: ])\d+)\s*(m?s(?![a-z]))?"
    r"|(?<![\d.])(\d+(?:\.\d+)?) ?(m?s)(?![a-z\d]))",
    re.ASCII | re.IGNORECASE,
)


def time_of_day(text: str) -> float | None:
    """The seconds since midnight in a time, or None. A date before it is ignored."""
    if len(text) > 60 or not (found := _STAMP.fullmatch(text.strip(" []"))):
        return None
    hours, minutes, seconds, fraction, half, east_hours, east_minutes = found.groups("")
    hour = int(hours or 0) % 12 + 12 * (half in "pP") if half else int(hours or 0)
    east_s = 3600 * int(east_hours or 0) + 60 * int(east_hours[:1] + (east_minutes or "0"))
    return 3600 * hour + 60 * int(minutes) + float(f"{seconds}.{fraction}") - east_s


def time_in(text: str) -> float | None:
    """The seconds of a time that stands somewhere in a file's name or in a comment."""
    text = text[:2000]
    if found := _CLOCK_IN_TEXT.search(text):
        hours, minutes, seconds, fraction = found.groups("0")
        return 3600 * int(hours) + 60 * int(minutes) + float(f"{seconds}.{fraction}")
    if found := _SINCE_1970.search(text):
        return float(f"{found[1]}.{found[2]}")
    if found := _WITH_A_UNIT.search(text):
        is_ms = (found[2] or found[4] or "").lower() == "ms"
        return float(found[1] or found[3]) / (1000 if is_ms else 1)
    return None


def unit_named(words: list[str]) -> str | None:
    return next((unit for unit, (_, names) in UNITS.items() if {*names.split()} & {*words}), None)


def unwrapped(clock: Real, is_time_of_day: bool) -> Real:
    """Undo the wrap at midnight, at the hour of a spreadsheet's mm:ss, or of a 32-bit counter."""
    known = clock[np.isfinite(clock)]
    if len(known) < 2:
        return clock
    period = (DAY_S if known.max() >= 3600 else 3600.0) if is_time_of_day else 2.0**32
    if not is_time_of_day and _is_hhmmss(known):
        seconds = clock // 10_000 * 3600 + clock // 100 % 100 * 60 + clock % 100
        return unwrapped(seconds, True)
    clock = clock.copy()
    clock[np.isfinite(clock)] += period * np.cumsum(np.diff(known, prepend=known[0]) < -period / 2)
    return clock


def _is_hhmmss(clock: Real) -> bool:
    """Whether a clock is written as hhmmss, and so goes from 59 to 100 in one second."""
    leaps = (clock[:-1] % 100 >= 59) & (clock[1:] % 100 < 1) & (np.diff(clock) != 0)
    has_seconds = (clock % 100 < 60).all() and 0 <= clock.min() <= clock.max() < 240_000
    return bool(has_seconds and leaps.any() and np.median(np.diff(clock)) <= 0.5)


def spread(clock: Real) -> Real:
    """Rows that share a time came in a batch, or the clock is coarse: space them out evenly."""
    firsts = np.flatnonzero(np.diff(clock, prepend=np.nan) != 0)
    if len(firsts) == len(clock) or len(firsts) < 3:
        return clock
    counts = np.diff(firsts, append=len(clock))
    steps = np.append(np.diff(clock[firsts]) / counts[:-1], np.nan)
    if np.isnan(steps[1:-1]).all():
        return clock
    usual = np.nanmedian(steps[1:-1])
    steps = np.where((steps > 0) & (steps < 2 * usual), steps, usual)  # A gap stays a gap.
    times = clock + (np.arange(len(clock)) - np.repeat(firsts, counts)) * np.repeat(steps, counts)
    if steps[0] >= usual:  # The first rows may be only the end of their batch.
        times[: counts[0]] = times[counts[0]] - usual * np.arange(counts[0], 0, -1)
    return np.asarray(times)


def usual_step(clock: Real) -> float:
    steps = np.diff(clock[np.isfinite(clock)])
    return float(np.median(steps)) if len(steps) else 0.0


def unit_shown(clock: Real, rate_hz: float | None) -> str | None:
    """The unit that a clock's values show, or None. A count of frames shows none."""
    step, first = usual_step(clock), float(clock[np.isfinite(clock)][0])
    for unit in _THOUSANDS:
        if 1e9 < first * UNITS[unit][0] < 4e9 and 4e-4 < step * UNITS[unit][0] < 0.6:
            return unit  # It counts from 1970.
    if step < 1e-5 and first > 30_000:  # This is a date of a spreadsheet or of MATLAB.
        return "days"
    if step == 1 and not np.any(np.nan_to_num(clock) % 1):
        return None
    # Frames come 2 to 2000 times a second, so at most one of these fits. One channel may be faster.
    fitting = [unit for unit in _THOUSANDS if 5.2e-4 < step * UNITS[unit][0] <= 0.52]
    if rate_hz:
        units = (*_THOUSANDS, "minutes")
        fitting[:0] = [unit for unit in units if abs(step * UNITS[unit][0] * rate_hz - 1) < 0.2]
    return fitting[0] if fitting else "seconds" if 1e-6 < step < 1e-3 else None
