"""Carry samples from one sound card's clock to another's, at a delay that stays put."""

import numpy as np

from nfbf_core.common import FloatArray

_HALF = 12  # taps on each side of a point that is read; the error is below −60 dB up to 0.35·fs
_AVERAGING = 0.5  # s over which the number of waiting frames is smoothed
_CATCHING_UP = 4.0  # s in which an excess is worked off; slow enough that the pitch does not waver
_FASTEST = 0.003  # by which the speeds may differ; real clocks differ by a thirtieth of that
_MOST_SLACK = 0.05  # s


class Bridge:
    """One thread writes blocks, and another reads them, a little faster or slower as is needed.

    The reader may have another rate, `out_rate`. All frames are counted at the writer's rate.

    Attributes
    ----------
    waiting
        How many frames are waiting, on average.
    dropped
        How often the reader found too few frames, or far too many.
    """

    def __init__(self, rate: float, block: int, out_rate: float | None = None) -> None:
        self._rate, self._block = rate, block
        self._step = rate / (out_rate or rate)
        self._cutoff = min(1 / self._step, 1.0)  # as a share of the writer's Nyquist frequency
        self._half = int(np.ceil(_HALF / self._cutoff))
        self._aim = self.waiting = 2.0 * block + 4 * self._half
        self._most = max(self._aim, _MOST_SLACK * rate)
        self._ring, self._written = np.zeros(round(8 * self._most)), 0
        self._position: float | None = None
        self._ran_dry_at, self.dropped = 0, 0

    def write(self, samples: FloatArray) -> None:
        """Add a block."""
        self._ring[(self._written + np.arange(len(samples))) % self._ring.size] = samples
        self._written += len(samples)

    def read(self, frames: int) -> FloatArray:
        """The next frames, or silence while there are too few."""
        written = self._written
        if self._position is not None and written - self._position > self._aim + self._most:
            self._position, self.dropped = None, self.dropped + 1  # the reader was held up
        if self._position is None:
            if written - self._ran_dry_at < self._aim + self._half:
                return np.zeros(frames)
            self._position, self.waiting = written - self._aim, self._aim
        self.waiting += (written - self._position - self.waiting) * min(
            frames * self._step / self._rate / _AVERAGING, 1
        )
        excess = (self.waiting - self._aim) / self._rate / _CATCHING_UP
        speed = self._step * (1 + min(max(excess, -_FASTEST), _FASTEST))
        if self._position + speed * frames + self._half > written:  # the writer comes in bursts
            self._position, self._ran_dry_at, self.dropped = None, written, self.dropped + 1
            self._aim = min(self._aim + self._block, self._most)
            return np.zeros(frames)

        points = self._position + speed * np.arange(frames)
        self._position += speed * frames
        near = points.astype(np.int64)[:, None] + np.arange(1 - self._half, self._half + 1)
        offsets = near - points[:, None]
        window = np.cos(offsets * np.pi / (2 * self._half)) ** 4
        kernel = self._cutoff * np.sinc(self._cutoff * offsets) * window
        return np.vecdot(kernel, self._ring[near % self._ring.size])
