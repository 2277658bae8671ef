"""The tracker on blocks as they arrive, for a beam that follows whoever speaks."""

import numpy as np

from nfbf_core.arrays import AnyArray
from nfbf_core.common import SPEED_OF_SOUND, FloatArray

from ..doa.frames import Framing, default_band
from ..doa.grid import audible_axes
from ..doa.srp import Estimates, WhitenedSrp
from .modes import APART_DEG, SCATTER_DEG
from .tracker import is_anyone_speaking, present_talker

STEP = 0.096  # s from one decision to the next: six frames, and so two estimates

# These bound the time that a step takes.
_ORDER = 3  # higher orders point no better
_CONTEXT = 0.8  # s of sound, from which the noise floor is taken
_KEPT = 400  # estimates: about half a minute of speech


class Follower:
    """Points at whoever speaks, from blocks of any size. It holds still while nobody does.

    Attributes
    ----------
    focus
        x, y, z in metres, or None until somebody has spoken.
    """

    def __init__(
        self, array: AnyArray, rate: float, speed_of_sound: float = SPEED_OF_SOUND
    ) -> None:
        band = default_band(array, rate, speed_of_sound)
        self._array, self._framing = array, Framing(array, rate, band, speed_of_sound, _ORDER)
        self._srp, self._estimates = WhitenedSrp(self._framing), Estimates.none()
        self._step_frames = round(STEP / self._framing.step)
        self._step = self._step_frames * self._framing.hop
        self._context = round(_CONTEXT / STEP) * self._step
        self._heard, self._waiting = np.zeros((2, 0, array.channels), np.float32)
        self._now = 0.0
        self.focus: FloatArray | None = None

    @property
    def is_speaking(self) -> bool:
        """Whether the last moments hold onsets from one place, as speech does."""
        return is_anyone_speaking(self._estimates, self._now)

    def hear(self, x: FloatArray) -> bool:
        """Take the next frames, shape (frames, channels), and say whether the focus has moved."""
        before = self.focus
        self._waiting = np.vstack([self._waiting, np.nan_to_num(x, posinf=0, neginf=0)])
        while len(self._waiting) >= self._step:
            step, self._waiting = np.split(self._waiting, [self._step])
            self._heard = np.vstack([self._heard, step])[-self._context :]
            self._now += self._step / self._framing.rate
            if len(self._heard) > self._step and len(estimates := self._new_estimates()):
                self._estimates = Estimates.joined([self._estimates, estimates])[-_KEPT:]
                self._decide()
        return self.focus is not before

    def _new_estimates(self) -> Estimates:
        """Of the last step. The very last frame is left out, since it is only half full."""
        frames, count = self._framing.frames(self._heard), self._step_frames
        recent = frames[-1 - count - count // 2 : -1]
        start = self._now - 1.5 * count * self._framing.step
        estimates = self._srp.estimates(recent, start)
        return estimates[estimates.times > start]  # the first window is only half full too

    def _decide(self) -> None:
        """A small correction is not worth a new beam."""
        talker = present_talker(self._array, self._estimates, self._now, self.focus)
        if talker is None:
            return
        talker = self._off_the_plane(talker)
        if self.focus is None or self._degrees(talker, self.focus) > APART_DEG / 4:
            self.focus = talker

    def _off_the_plane(self, seat: FloatArray) -> FloatArray:
        """A flat array hears no difference near its plane, so aim at the middle of that zone."""
        if self._array.ambiguity != "side":
            return seat
        normal = self._array.representative(np.cross(*audible_axes(self._array)))
        distance, height = np.linalg.norm(seat), seat @ normal
        seat = seat + normal * max(distance * np.sin(np.radians(SCATTER_DEG)) - height, 0)
        return seat * distance / np.linalg.norm(seat)

    def _degrees(self, point: FloatArray, other: FloatArray) -> float:
        return float(np.degrees(np.arccos(self._array.cosines(point, other))))
