"""From a piece of a recording to its short-time spectra and back."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from nfbf_core.common import ComplexArray, FloatArray

from ... import _stft
from ..._pieces import cuts
from ..._pieces import pieces as pieces  # released under this path

_FADE = 1.0  # s from one piece to the next
_RUN_IN = 0.25  # s before a piece, from which its first frames are predicted
_FRAMES_AT_ONCE = 32


class Overlaps:
    """Pieces that overlap enough to be learned one by one, and faded into each other."""

    def __init__(self, frames: int, rate: float, hop: int) -> None:
        self._cuts = cuts(frames, rate)
        self._fade, run_in = round(_FADE * rate), round(_RUN_IN * rate)
        self.spans = [
            (max(a - run_in, 0), min(b + self._fade + hop, frames)) for a, b in self._cuts
        ]

    def joined(self, outputs: Iterable[FloatArray]) -> Iterator[FloatArray]:
        """From the output for each of `spans`, with time on its last axis."""
        fade, tail = self._fade, None
        rising = np.sin(np.linspace(0, np.pi / 2, fade)) ** 2
        for (start, stop), (first, last), output in zip(
            self._cuts, self.spans, outputs, strict=True
        ):
            samples = output[..., start - first : last - first]
            if tail is not None:
                samples[..., :fade] = tail + rising * (samples[..., :fade] - tail)
            yield samples[..., : stop - start]
            tail = samples[..., stop - start :][..., :fade]


def _window(hop: int) -> FloatArray:
    return np.sqrt(signal.get_window("hann", 2 * hop)).astype(np.float32)


def frame_count(samples: int, hop: int) -> int:
    """How many frames `analyse` gives. Frame n is centred n hops into the piece."""
    return -(-samples // hop) + 1


def analyse(
    x: FloatArray,
    peak: float,
    hop: int,
    drifting: np.ndarray,
    mixing: ComplexArray,
    fixed: ComplexArray,
    chosen: NDArray[np.integer],
) -> tuple[ComplexArray, ComplexArray]:
    """The signals in the bins that `mixing` has, and some fixed beams' outputs in all bins.

    `fixed` has shape (bins, beams, channels). Each row of `chosen` makes one output: it names a
    beam for each frame.
    """
    count = frame_count(len(x), hop)
    signals = np.empty((*mixing.shape[:2], count), np.complex64)
    y = np.empty((len(chosen), hop + 1, count), np.complex64)
    for first in range(0, count, _FRAMES_AT_ONCE):
        last = min(first + _FRAMES_AT_ONCE, count)
        part = (x[max(first - 1, 0) * hop : last * hop] / peak).astype(np.float32)
        padded = np.zeros((x.shape[1], (last - first + 1) * hop), np.float32)
        offset = 0 if first else hop  # the first frame is centred on the first sample
        padded[:, offset : offset + len(part)] = part.T
        windows = _stft.segments(padded, 2 * hop, hop).copy()
        # A near source's velocity drifts without limit, which would leak into the lowest bins.
        windows[drifting] -= windows[drifting].mean(axis=2, keepdims=True)
        spectra = _stft.spectra(windows, _window(hop))
        signals[..., first:last] = mixing @ spectra[: len(mixing)]
        beams, which = np.unique(chosen[:, first:last], return_inverse=True)
        outputs = fixed[:, beams].astype(np.complex64) @ spectra
        which = which.reshape(len(chosen), -1)
        y[..., first:last] = outputs[:, which, np.arange(last - first)].swapaxes(0, 1)
    return signals, y


def synthesise(y: ComplexArray, hop: int) -> FloatArray:
    """Overlap and add."""
    return _stft.overlap_add(y, _window(hop))
