"""Each microphone beside the others: its level, its crackle, and whether it is only a copy."""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, signal

from nfbf_core.common import FloatArray

from .lows import low_products, normalised

_BAND = 300, 3000  # Hz, in which levels are compared
_RELATED = 0.4  # a correlation at low frequencies; a dead channel's own noise has next to none

_CLICK = 0.004  # s
_AROUND = 7  # such frames
_OVER_OTHERS = 30.0  # times the power of the other channels, and its own usual power, in a click
_CRACKLING = 0.2  # the share of a channel's treble that is in such clicks

_COPY = 5e-7  # the share of its power that is its own; a microphone's noise alone is more
_NOISE_FREE = 0.99  # a coherence that only a simulation reaches
_SAMPLED = 4096  # frames of each block


class Microphones:
    """Sums over the blocks of a recording whose channels are plain microphones."""

    def __init__(self, channels: int, rate: int) -> None:
        self._rate = max(rate, 8000)
        self._sections = signal.butter(2, _BAND, "band", fs=self._rate, output="sos")
        self._in_band, self._treble, self._in_clicks = np.zeros((3, channels))
        self._lows = np.zeros((channels, channels))

    def add(self, x: FloatArray) -> None:
        """Take in a block of frames."""
        in_band = signal.sosfilt(self._sections, x, axis=0)
        self._in_band += np.einsum("fc,fc->c", in_band, in_band)
        self._lows += low_products(x, self._rate)

        size = round(_CLICK * self._rate)
        if count := (len(x) - 1) // size:
            steps = np.diff(x[: count * size + 1], axis=0).reshape(count, size, -1).astype(float)
            treble = np.einsum("nfc,nfc->nc", steps, steps)
            self._treble += treble.sum(axis=0)
            self._in_clicks += np.sum(treble * _is_click(treble), axis=0)

    @property
    def levels(self) -> FloatArray:
        """In the band of speech, in any one unit."""
        return np.sqrt(self._in_band)

    @property
    def hears_the_room(self) -> NDArray[np.bool_]:
        """Whether each channel shares its sound with another, however quiet it is."""
        correlations = abs(normalised(self._lows))
        np.fill_diagonal(correlations, 0)
        return correlations.max(axis=1) > _RELATED

    @property
    def crackling(self) -> list[int]:
        """The channels with loud clicks that the others do not hear."""
        return np.flatnonzero(self._in_clicks > _CRACKLING * self._treble).tolist()


def _is_click(treble: FloatArray) -> NDArray[np.bool_]:
    """From the power in short frames, shape (frames, channels)."""
    sounding = treble[:, treble.any(axis=0)]
    if sounding.shape[1] < 2:
        return np.zeros(treble.shape, bool)
    typical = np.quantile(sounding / sounding.sum(axis=0), 0.5, axis=1, method="lower")[:, None]
    loud = typical[:, 0] >= np.percentile(typical, 80)
    gains = np.median(treble[loud] / (typical[loud] + 1e-300), axis=0)
    # A hiss that a head shades from the other channels lasts longer than a click.
    around = ndimage.median_filter(treble, (_AROUND, 1))
    usual = np.maximum(np.maximum(gains * typical, around), np.median(treble, axis=0))
    return treble > _OVER_OTHERS * usual


class Copies:
    """Firmware often sends one processed signal on several channels."""

    def __init__(self, channels: int) -> None:
        self._products, self._loudest = np.zeros((channels, channels)), np.zeros((0, channels))

    def add(self, x: FloatArray) -> None:
        """Take in a block of frames."""
        some = x[:: len(x) // _SAMPLED + 1].astype(float)
        some -= some.mean(axis=0)
        self._products += some.T @ some
        start = max(int(abs(x[:, 0]).argmax()) - 4 * _SAMPLED, 0)
        excerpt = x[start : start + 8 * _SAMPLED]
        if abs(excerpt[:, 0]).max() > abs(self._loudest[:, 0]).max(initial=-1):
            self._loudest = excerpt.astype(float)

    @property
    def channels(self) -> list[int]:
        """Those that hold the same signal as another.

        In a simulation with no noise, so do microphones that are equally far from the source. Then
        the other channels have no noise either, and none is named.
        """
        is_same = 1 - normalised(self._products) ** 2 < _COPY
        copies = np.flatnonzero(is_same.sum(axis=1) > 1)
        if not copies.size:
            return []
        others = np.flatnonzero(~is_same[copies[0]] & is_same.diagonal())
        if others.size:
            pair = self._loudest[:, [copies[0], others[0]]].T + 1e-30
            size = min(pair.shape[1], 1024)
            _, powers = signal.welch(pair, nperseg=size)
            _, cross = signal.csd(*pair, nperseg=size)
            shared = abs(cross) ** 2 / (powers[1] + 1e-300)
            if shared.sum() > _NOISE_FREE * powers[0].sum():
                return []
        return copies.tolist()
