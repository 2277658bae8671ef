"""One covariance for a whole recording. It serves a map, and clips that are too short to vote."""

from collections.abc import Iterable

import numpy as np
from scipy import fft, signal, special

from nfbf_core.arrays import AnyArray
from nfbf_core.common import ComplexArray, FloatArray

from .. import _stft
from . import onsets
from .field import Field
from .match import Match

_SEGMENT = 0.04  # s


class Survey(Match):
    """The spatial covariance of a recording in each frequency bin of `band`."""

    def __init__(
        self,
        blocks: Iterable[FloatArray],
        rate: float,
        array: AnyArray,
        band: tuple[float, float],
        speed_of_sound: float,
    ) -> None:
        segment = onsets.SEGMENT if array.locates_by_onsets else _SEGMENT
        size = 2 * fft.next_fast_len(max(round(segment * rate / 2), 8))
        f = fft.rfftfreq(size, 1 / rate)
        bins = np.flatnonzero((f >= band[0]) & (f <= band[1]))
        if not bins.size:
            raise ValueError(f"the band must be at least {f[1]:.0f} Hz wide.")
        self.field = Field(array, f[bins], speed_of_sound)
        self._onsets = None
        if array.locates_by_onsets:
            self._onsets = onsets.Onsets(bins.size, self.field.signals, size / 2 / rate)

        covariance, frames = self._accumulate(blocks, size, bins)
        plain, snapshots = self.field.whitened(covariance), frames / rate * np.ptp(band) / 2
        if heard := self._onsets:
            snapshots = min(snapshots, heard.snapshots)
            super().__init__(self.field, heard.covariance, snapshots, plain, heard.loudness)
        else:
            super().__init__(self.field, plain, snapshots)

    def _accumulate(
        self, blocks: Iterable[FloatArray], size: int, bins: np.ndarray
    ) -> tuple[ComplexArray, float]:
        """The covariance, and for how many frames the sound lasts: e to its power's entropy."""
        signals, hop, window = self.field.signals, size // 2, signal.get_window("hann", size)
        covariance = np.zeros((bins.size, signals, signals), complex)

        def add(x: FloatArray) -> FloatArray:
            if x.shape[1] < size:
                return x
            segments = _stft.segments(x, size, hop)
            spectra = _stft.spectra(segments, window, bins)
            covariance[:] += spectra @ spectra.conj().swapaxes(1, 2)
            if self._onsets:
                self._onsets.add(self.field.whitening @ spectra)
            return x[:, segments.shape[1] * hop :]

        waiting: FloatArray = np.zeros((signals, hop))
        offset, energy, entropy = None, 1e-300, 0.0
        for block in blocks:
            offset = block.mean(axis=0, dtype=float) if offset is None else offset
            reduced = self.field.reduction.T @ (block - offset).T
            powers = np.einsum("sf,sf->f", reduced, reduced)
            energy, entropy = energy + powers.sum(), entropy + special.entr(powers).sum()
            waiting = add(np.hstack([waiting, reduced]))
        add(np.pad(waiting, ((0, 0), (0, size - 1))))
        return covariance, energy * np.exp(entropy / energy)
