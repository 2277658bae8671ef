"""Who speaks now? The votes of the last moments decide, and older ones sharpen the direction."""

import numpy as np

from nfbf_core.arrays import AnyArray
from nfbf_core.common import SPEED_OF_SOUND, FloatArray

from .frames import Frames, Framing, default_band
from .grid import audible_axes
from .seats import APART_DEG, bearings, centre
from .votes import Ballot, Votes

STEP = 0.096  # s from one decision to the next: six frames, and so two votes

# These were chosen on the tuning meetings.
_ORDER = 3  # higher orders cost time, and point no better
_CONTEXT = 0.8  # s of sound, from which the noise floor is taken
_MEMORY = 0.25  # s in which a vote loses most of its say about who speaks
_LEAST_SUPPORT = 0.7  # in whole votes, for a turn to a new talker
_HANGOVER = 0.4  # s for which speech counts as going on, which bridges the gaps between words
_LEAD = 1.5  # times the present talker's support, likewise
_KEPT_VOTES = 400  # about half a minute of speech
_SEAT_MEMORY = 4.0  # s in which a vote loses most of its say about where a talker sits
_LOWEST_DEG = 8.0  # above a flat array's plane
_LEAST_MOVE_DEG = 5.0  # a smaller correction is not worth a new beam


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
        self._ballot, self._votes = Ballot(self._framing), Votes.none()
        self._step_frames = round(STEP / self._framing.step)
        self._step = self._step_frames * self._framing.hop
        self._context = round(_CONTEXT / STEP) * self._step
        self._heard, self._waiting = np.zeros((2, 0, array.channels), np.float32)
        self._now = 0.0
        self.focus: FloatArray | None = None

    @property
    def is_speaking(self) -> bool:
        """Whether the last moments hold onsets from one place, as speech does."""
        recent = self._votes[self._now - self._votes.times < _HANGOVER]
        return bool(recent.weights.sum() >= _LEAST_SUPPORT)

    def hear(self, x: FloatArray) -> bool:
        """Take the next frames, shape (frames, channels), and say whether the focus has moved."""
        before = self.focus
        self._waiting = np.vstack([self._waiting, np.nan_to_num(x, posinf=0, neginf=0)])
        while len(self._waiting) >= self._step:
            step, self._waiting = np.split(self._waiting, [self._step])
            self._heard = np.vstack([self._heard, step])[-self._context :]
            self._now += self._step / self._framing.rate
            if len(self._heard) > self._step and len(votes := self._new_votes()):
                self._votes = Votes.joined([self._votes, votes])[-_KEPT_VOTES:]
                self._decide()
        return self.focus is not before

    def _new_votes(self) -> Votes:
        """Of the last step. The very last frame is left out, since it is only half full."""
        frames, count = self._framing.frames(self._heard), self._step_frames
        last = slice(-1 - count - count // 2, -1)
        recent = Frames(frames.vectors[..., last], frames.power[:, last], frames.onsets[:, last])
        start = self._now - 1.5 * count * self._framing.step
        votes = self._ballot.votes(recent, start)
        return votes[votes.times > start]  # the first window is only half full too

    def _near(self, points: FloatArray) -> FloatArray:
        """For each point and each vote, from 0 to 1: whether that may be the same talker."""
        offsets = bearings(self._array, points)[:, None] - bearings(self._array, self._votes.points)
        return np.exp(-((np.linalg.norm(offsets, axis=2) / APART_DEG) ** 4))

    def _decide(self) -> None:
        votes, ages = self._votes, self._now - self._votes.times
        say = votes.weights * np.exp(-ages / _MEMORY)
        candidates = votes.points[ages < 2 * STEP]
        support = self._near(candidates) @ say
        present = 0 if self.focus is None else self._near(self.focus[None])[0] @ say
        talker = candidates[support.argmax()]
        if support.max() < _LEAST_SUPPORT:
            return
        if self.focus is not None and support.max() < _LEAD * present:
            talker = self.focus

        # Even a long-past turn tells more about a seat than the first syllable of this one.
        recency = np.maximum(np.exp(-ages / _SEAT_MEMORY), 0.05)
        weights = votes.weights * votes.fits**2 * recency * self._near(talker[None])[0]
        seat = centre(Votes(votes.times, votes.points, weights, votes.fits))
        seat = self._off_the_plane(seat)
        if self.focus is None or self._degrees(seat, self.focus) > _LEAST_MOVE_DEG:
            self.focus = seat

    def _off_the_plane(self, seat: FloatArray) -> FloatArray:
        """A flat array hears no difference near its plane, so aim at the middle of that zone."""
        if self._array.ambiguity != "side":
            return seat
        normal = self._array.representative(np.cross(*audible_axes(self._array)))
        distance, height = np.linalg.norm(seat), seat @ normal
        seat = seat + normal * max(distance * np.sin(np.radians(_LOWEST_DEG)) - height, 0)
        return seat * distance / np.linalg.norm(seat)

    def _degrees(self, point: FloatArray, other: FloatArray) -> float:
        return float(np.degrees(np.arccos(self._array.cosines(point, other))))
