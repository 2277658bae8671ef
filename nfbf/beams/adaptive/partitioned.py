"""Long filters with no delay: their first block of taps runs directly, and the rest by FFT.

The rest only needs input that is at least a block old. So its output for the coming block can be
computed as soon as a block is full. This is uniformly partitioned overlap-save.
"""

import numpy as np
from scipy import fft

from nfbf_core.common import FloatArray

from ..moving import rise

_FADE_BLOCKS = 8  # about 50 ms, over which the output passes to new filters


class Partitions:
    """`taps` of shape (signals, length), as a `Convolver` with this `block` runs them."""

    def __init__(self, taps: FloatArray, block: int) -> None:
        self.taps = taps
        self.head = taps[:, :block].copy()
        later = taps[:, block:].reshape(len(taps), -1, block)
        spectra = fft.rfft(later, 2 * block).T[:, ::-1].conj()  # (bins, oldest first, signals)
        # Twice over, so that every turn of the ring of past spectra finds its partners in a row.
        self.spectra = np.ascontiguousarray(np.tile(spectra, (1, 2, 1)))


class Convolver:
    """The sum of some signals, each through a filter of `length` taps, a multiple of `block`.

    Attributes
    ----------
    wanted
        The filters to fade over to, or None for silence. Another thread may set it.
    """

    def __init__(self, signals: int, length: int, block: int) -> None:
        self._block, self._count = block, length // block - 1
        self._recent = np.zeros((signals, 2 * block))  # the last full block, and the present one
        self._past = np.zeros((block + 1, self._count, signals), complex)
        self._filled, self._oldest, self._faded = 0, 0, _FADE_BLOCKS
        self.wanted: Partitions | None = None
        self._old: Partitions | None = None
        self._new: Partitions | None = None
        self._old_tail = self._new_tail = self._tail(None)

    def run(self, signals: FloatArray) -> FloatArray:
        """The output for the next frames, given as shape (signals, frames)."""
        y, done = np.empty(signals.shape[1]), 0
        while done < len(y):
            count = min(self._block - self._filled, len(y) - done)
            start, stop = self._filled, self._filled + count
            self._recent[:, self._block + start : self._block + stop] = signals[
                :, done : done + count
            ]
            part = self._output(self._new, self._new_tail, start, stop)
            if self._faded < _FADE_BLOCKS:
                old = self._output(self._old, self._old_tail, start, stop)
                share = rise((self._faded + np.arange(start, stop) / self._block) / _FADE_BLOCKS)
                part = old + share * (part - old)
            y[done : done + count] = part
            self._filled, done = stop, done + count
            if stop == self._block:
                self._next_block()
        return y

    def _output(
        self, filters: Partitions | None, tail: FloatArray, start: int, stop: int
    ) -> FloatArray:
        y = tail[start:stop].copy()
        if filters is not None:
            window = self._recent[:, start + 1 : self._block + stop]
            for samples, taps in zip(window, filters.head, strict=True):
                y += np.convolve(samples, taps, "valid")
        return y

    def _next_block(self) -> None:
        self._past[:, self._oldest] = fft.rfft(self._recent).T
        self._oldest = (self._oldest + 1) % self._count
        self._recent[:, : self._block] = self._recent[:, self._block :]
        self._filled, self._faded = 0, min(self._faded + 1, _FADE_BLOCKS)
        if self._faded == _FADE_BLOCKS:
            self._old = None
            if (wanted := self.wanted) is not self._new:
                self._old, self._new, self._faded = self._new, wanted, 0
        self._old_tail, self._new_tail = self._tail(self._old), self._tail(self._new)

    def _tail(self, filters: Partitions | None) -> FloatArray:
        """What all but the first block of taps adds to the coming block."""
        if filters is None:
            return np.zeros(self._block)
        first, bins = self._count - self._oldest, self._block + 1
        partners = filters.spectra[:, first : first + self._count].reshape(bins, -1)
        return fft.irfft(np.vecdot(partners, self._past.reshape(bins, -1)))[self._block :]
