"""Stage 1, on raw frames: align, drop interference, level the sampler's passes, downconvert."""

import numpy as np

from edge.detect.auto.history import KEEP_S
from edge.dsp.align import DirectWave
from edge.dsp.fasttime import Downconverter, band_limited, derivatives
from edge.dsp.tail import Tail
from hw import Block, RadarProfile
from native.arrays import Array
from native.kernels.align import shift_frames
from native.kernels.passes import level_passes
from native.steps import quantile

# The background takes this share of each second's mean, so it follows a moved box in seconds.
BACKGROUND_GAIN = 0.3
# Levelled frames copy the background's errors. A little of the raw mean keeps those from growing.
RAW_SHARE = 0.1
# Below this turn of the carrier, the fit of the jitter stage does better than interpolation.
LARGE_SHIFT_RAD = 0.2
# A frame this many times noisier than its neighbours was hit. Noise alone, summed over
# FEWEST_COLUMNS, never gets there.
INTERFERENCE_RATIO = 6.0
FEWEST_COLUMNS = 16
FEWEST_SAMPLES_A_PASS = 8


class Cleaner:
    """Turns a second of frames into complex range cells. `profile` has its band filled in."""

    def __init__(self, profile: RadarProfile) -> None:
        self._profile = profile
        self.downconvert = Downconverter(profile)
        most_passes = profile.samples / FEWEST_SAMPLES_A_PASS
        self._in_passes = profile.kind == "rf" and 1 < profile.sampler_phases <= most_passes
        self.dropped = 0
        self._still: Array = None
        self._usual_noise = 0.0
        self._aligning = False
        self._slopes = Tail[np.complexfloating](round(KEEP_S))

    def __call__(self, block: Block) -> Block:
        time_s, frames = block
        profile = self._profile
        if profile.samples < FEWEST_COLUMNS:
            return Block(time_s, self.downconvert(frames))
        if self._still is None:
            self._still = np.median(frames.view(np.float32), axis=0).view(frames.dtype)
        if profile.kind == "rf":
            frames = self.align(frames)
        still = self._still
        if self._in_passes:
            # The passes' own delays ripple the background, and derivatives would magnify that.
            still = band_limited(profile, still)
        still = derivatives(still)
        levelled = self.level_passes(frames, still) if self._in_passes else frames
        self._slopes.extend(self.downconvert(still[1:])[None])
        keep = ~self._hit(levelled, still)
        kept = int(np.count_nonzero(keep))
        share = keep / np.float32(kept)
        mean = share @ frames
        if levelled is not frames:
            mean += (1 - RAW_SHARE) * (share @ levelled - mean)
        self._still += BACKGROUND_GAIN * (mean - self._still)
        if kept < len(keep):
            self.dropped += len(keep) - kept
            time_s, levelled = time_s[keep], levelled[keep]
        return Block(time_s, self.downconvert(levelled))

    def forget(self) -> None:
        """Start on a new background."""
        self._still = None
        self._slopes.clear()

    def slopes(self, seconds: float) -> Array:
        """[2, cells]: the background's two derivatives, over about the last `seconds`."""
        recent = self._slopes.rows[-round(seconds) :]
        return recent.sum(axis=0) / len(recent) if len(recent) else None

    def align(self, frames: Array) -> Array:
        """Shift frames onto the background, if they stray far and all their echoes stray alike."""
        direct = DirectWave(self._profile, self._still)
        shifts = direct.shifts(frames)
        furthest_m = float(np.abs(shifts).max()) * (self._profile.range_step_m or 0)
        turn = furthest_m * self._profile.wavenumber
        if turn < LARGE_SHIFT_RAD * (0.25 if self._aligning else 1):
            self._aligning = False
            return frames
        aligned = shift_frames(frames, shifts)
        # If the "direct wave" is a person close by, following it unsettles everything beyond.
        beyond = slice(direct.gate.stop, None)
        before, after = (
            np.abs(x[:, beyond] - self._still[beyond]).sum() for x in (frames, aligned)
        )
        self._aligning = bool(after < (1.0 if self._aligning else 0.7) * before)
        return aligned if self._aligning else frames

    def level_passes(self, frames: Array, still: Array) -> Array:
        return level_passes(frames, still, self._profile.sampler_phases)

    def _hit(self, frames: Array, still: Array) -> Array:
        """Which frames hold far more noise than usual, once gain and timing are fitted out."""
        shapes = np.concatenate([still, 1j * still]) if self._profile.iq else still
        noise = unexplained(frames.view(np.float32), shapes.view(np.float32))
        usual = float(quantile(noise, 0.49))
        limit = INTERFERENCE_RATIO * max(usual, self._usual_noise)
        self._usual_noise = usual
        return noise > limit


def unexplained(rows: Array, shapes: Array) -> Array:
    """The energy by which each row departs from the first shape, once all are fitted to that.

    Rounding hides anything under a thousandth of the departure, so that is the least.
    """
    moved, gram = rows - shapes[0], (shapes @ shapes.T).astype(float)
    along = (moved @ shapes.T).astype(float)
    fitted = np.linalg.solve(gram + np.diag(1e-5 * gram.diagonal() + 1e-30), along.T).T
    total = np.einsum("ij,ij->i", moved, moved)
    return np.maximum(total - (fitted * along).sum(axis=1), 1e-3 * total).astype(np.float32)
