"""On raw frames: cancel carriers, align, level the sampler's passes, and down-convert."""

import math
from dataclasses import dataclass

import numpy as np

from edge.detect.step1_condition.carriers import CarrierCanceller, CarrierRules
from edge.detect.step2_background.model import Background
from edge.dsp.align import DirectWave
from edge.dsp.fasttime import Downconverter, band_limited, derivatives
from edge.dsp.tail import Tail
from hw import Block, RadarProfile
from native.arrays import Mask, Real, Signal
from native.kernels.align import shift_frames
from native.kernels.passes import level_passes
from native.steps import quantile


@dataclass(frozen=True)
class CleaningRules:
    background_gain: float = 0.3
    """The share of each second's mean that the background takes: it follows a move in seconds."""
    raw_share: float = 0.1
    """Levelled frames copy the background's errors. This much of the raw mean holds them down."""
    align_from_rad: float = 0.6
    """Below this turn of the carrier, the jitter stage's fit does better than interpolation."""
    interference_ratio: float = 6.0
    """A frame this many times noisier than its neighbours was hit."""
    fewest_columns: int = 16
    """Summed over this many, noise alone never reaches that ratio."""
    fewest_samples_a_pass: float = 8
    """With fewer, a pass's delay cannot be told from its echoes."""


class Cleaner:
    """Turns a second of frames into complex range cells. `profile` has its band filled in."""

    def __init__(
        self, profile: RadarProfile, keep_s: float, rules: CleaningRules, carriers: CarrierRules
    ) -> None:
        self._profile, self._rules = profile, rules
        self.downconvert = Downconverter(profile)
        most_passes = profile.samples / rules.fewest_samples_a_pass
        self._in_passes = profile.kind == "rf" and 1 < profile.sampler_phases <= most_passes
        self.carriers = CarrierCanceller(profile.samples, profile.sampler_phases, carriers)
        every = profile.window_samples or profile.samples
        seams_m = profile.ranges_m[every : profile.samples - every // 2 : every]
        self._seams = tuple(self.downconvert.ranges_m.searchsorted(seams_m).tolist())
        self.dropped = 0
        self._still: Signal | None = None
        self._usual_noise = self._jitter = 0.0
        self._aligning = False
        self._slopes = Tail[np.complexfloating](round(keep_s))

    def __call__(self, block: Block) -> Block:
        time_s, frames = block
        profile, rules = self._profile, self._rules
        if profile.samples < rules.fewest_columns:
            return Block(time_s, self.downconvert(frames))
        background = self._still = self._still_for(frames)
        if profile.kind == "rf":
            frames = self._align(self.carriers.cancel(frames, background.real), background.real)
        # The passes' own delays ripple the background, and derivatives would magnify that.
        still = derivatives(
            band_limited(profile, background.real) if self._in_passes else background
        )
        levelled = frames
        if self._in_passes:
            levelled = level_passes(frames, still.real, profile.sampler_phases)
        self._slopes.extend(self.downconvert(still[1:])[None])
        keep = ~self._hit(levelled, still)
        kept = int(np.count_nonzero(keep))
        share = keep / np.float32(kept)
        mean = share @ frames
        if levelled is not frames:
            mean += (1 - rules.raw_share) * (share @ levelled - mean)
        if self.carriers.turns:  # nothing holds the part of the background that looks like them
            mean = self.carriers.cancel(mean[None], background.real)[0]
        self._still = background + rules.background_gain * (mean - background)
        if kept < len(keep):
            self.dropped += len(keep) - kept
            time_s, levelled = time_s[keep], levelled[keep]
        return Block(time_s, self.downconvert(levelled))

    def forget(self) -> None:
        """Start on a new background."""
        self._still = None
        self._slopes.clear()
        self.carriers.forget()

    def background(self, seconds: float) -> Background | None:
        """Over about the last `seconds`; None for frames too short to have one."""
        recent = self._slopes.rows[-round(seconds) :]
        if not len(recent):
            return None
        return Background(recent.sum(axis=0) / len(recent), math.sqrt(self._jitter), self._seams)

    def _still_for(self, frames: Signal) -> Signal:
        still = self._still
        if still is None:
            still = np.median(frames.view(np.float32), axis=0).view(frames.dtype)
        if self._in_passes:
            self.carriers.listen(frames.real, still.real)
        if self._still is None and self.carriers.turns:
            return self.carriers.background(frames.real)
        return still

    def _align(self, frames: Real, still: Real) -> Real:
        """Shift frames onto the background, if they stray far and all their echoes stray alike."""
        direct = DirectWave(self._profile, still)
        shifts = direct.shifts(frames)
        turns = shifts * (self._profile.range_step_m or 0) * self._profile.wavenumber
        self._jitter += 0.1 * (float(turns.var()) - self._jitter)
        if np.abs(turns).max() < self._rules.align_from_rad * (0.25 if self._aligning else 1):
            self._aligning = False
            return frames
        aligned = shift_frames(frames, shifts)
        # If the "direct wave" is a person close by, following it unsettles everything beyond.
        beyond = slice(direct.gate.stop, None)
        before, after = (np.abs(x[:, beyond] - still[beyond]).sum() for x in (frames, aligned))
        self._aligning = bool(after < (1.0 if self._aligning else 0.7) * before)
        return aligned if self._aligning else frames

    def _hit(self, frames: Signal, still: Signal) -> Mask:
        """Which frames hold far more noise than usual, once gain and timing are fitted out."""
        shapes = np.concatenate([still, 1j * still]) if self._profile.iq else still
        noise = _residual_energy(frames.view(np.float32), shapes.view(np.float32))
        usual = float(quantile(noise, 0.49))
        limit = self._rules.interference_ratio * max(usual, self._usual_noise)
        self._usual_noise = usual
        return noise > limit


def _residual_energy(rows: Real, shapes: Real) -> Real:
    """The energy by which each row departs from the first shape, once all are fitted to that.

    Rounding hides anything under a thousandth of the departure, so that is the least.
    """
    moved, gram = rows - shapes[0], (shapes @ shapes.T).astype(float)
    along = (moved @ shapes.T).astype(float)
    fitted = np.linalg.solve(gram + np.diag(1e-5 * gram.diagonal() + 1e-30), along.T).T
    total = np.einsum("ij,ij->i", moved, moved)
    return np.asarray(np.maximum(total - (fitted * along).sum(axis=1), 1e-3 * total))
