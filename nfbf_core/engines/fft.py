"""The paper's frequency-domain method: overlap-save with half-overlapping blocks."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from scipy import fft

from ..common import ComplexArray, FloatArray, read_only, whole
from .base import Stream
from .circuit import Circuit, Finite
from .filters import FilterBank
from .taps import MAX_TAPS, fit_taps, taps_response


class FftStream(Stream):
    """Blocks of M = `block` samples, with a latency of M/2.

    Multiplying the bins by the exact response would wrap around and click at the block edges.
    Filters of M/2 + 1 taps do not, so those are fitted to the band. Filling a half block takes
    M/2 − 1 samples, which leaves the fit one sample of look-ahead.
    """

    def __init__(
        self, bank: FilterBank, sample_rate: float, band: ArrayLike, block: int = 1024
    ) -> None:
        super().__init__(bank.beam, bank.mixing, sample_rate, band)
        self.block = whole("block", block, 4, MAX_TAPS)
        if self.block % 2:
            raise ValueError(f"block must be even, to overlap by half, not {block}.")
        self.latency = self.block // 2
        self.kernels = read_only(fit_taps(bank, self.latency + 1, 1, self.sample_rate, self.band))
        self._spectra = fft.rfft(self.kernels, self.block)
        self._report(
            self.error_spectrum_db(np.geomspace(*self.band, 256)),
            f"A block of {self.block} is too short for this beam: use a longer one.",
        )
        self.reset()

    def circuit(self) -> Circuit:
        delayed = np.pad(self.kernels, ((0, 0), (self.latency - 1, 0)))
        return Circuit(finite=Finite(self.mixing, delayed))

    def reset(self) -> None:
        self._waiting = np.zeros((len(self.kernels), self.latency))
        self._ready = np.zeros(self.latency - 1)

    def _run(self, x: FloatArray) -> FloatArray:
        hop = self.latency
        signals, ready = np.hstack([self._waiting, self._mix(x)]), self._ready
        hops = signals.shape[1] // hop - 1
        if hops:
            blocks = sliding_window_view(signals, self.block, axis=1)[:, ::hop]
            spectrum = np.einsum("sbf,sf->bf", fft.rfft(blocks), self._spectra)
            ready = np.append(ready, fft.irfft(spectrum)[:, hop:])
        output = self._output(ready[: len(x)], x)
        self._waiting, self._ready = signals[:, hops * hop :].copy(), ready[len(x) :].copy()
        return output

    def _realised(self, frequencies: FloatArray) -> ComplexArray:
        wait = np.exp(-2j * np.pi * frequencies * (self.latency - 1) / self.sample_rate)
        return taps_response(self.kernels, frequencies, self.sample_rate) * wait[:, None]
