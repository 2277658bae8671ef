"""Acoustic echo cancellation with hindsight: what a known reference predicts of each microphone.

In each bin, the echo is a weighted sum of the reference's recent frames: the convolutive transfer
function of Talmon, Cohen and Gannot, IEEE Transactions on Audio, Speech, and Language Processing
17(4), 2009. It is fitted by iteratively reweighted least squares, so that a talker hardly counts.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage, signal

from nfbf_core.common import ComplexArray, FloatArray

from . import stft
from .steadiness import local_mean
from .whitening import loaded

HOP = 0.016  # s; frames are four times as long
PAST = 40  # frames of the reference; in a measured room with a T60 of 1.1 s, 24 left 12 dB more
_FUTURE = 2  # frames, since each frame overlaps the next ones
# The past frames in each round of reweighting. Short filters are quicker, and cannot mistake a step
# in the volume for reverberation: in a simulated room, four whole ones left 11 dB more of that.
_ROUNDS = 12, 20, 30, PAST
_LOADING = 1e-6  # two reference channels may be the same
_VOLUME_FRAMES = 31  # half a second; the median over these keeps a step of the volume sharp
_BINS_AT_ONCE = 8  # so that their frames stay in the cache


def _fitted(heard: ComplexArray, played: ComplexArray, weights: FloatArray) -> ComplexArray:
    """The weighted least-squares prediction. `played` starts earlier, and ends later.

    The sums over frames take most of the time, so only the solution has double precision.
    """
    echo, frames = np.empty_like(heard), heard.shape[2]
    shifts = sliding_window_view(played, frames, axis=2)
    for bins in (slice(at, at + _BINS_AT_ONCE) for at in range(0, len(heard), _BINS_AT_ONCE)):
        shifted = shifts[bins].copy().reshape(len(shifts[bins]), -1, frames)
        weighted = shifted.conj()
        weighted *= weights[bins, None]
        gram = loaded(weighted @ shifted.mT, _LOADING)
        filters = np.linalg.solve(gram, weighted @ heard[bins].mT)
        echo[bins] = filters.mT.astype(heard.dtype) @ shifted
    return echo


def _weights(heard: ComplexArray, echo: ComplexArray) -> FloatArray:
    """One over the power of all else than the echo."""
    power = local_mean(np.sum(abs(heard - echo) ** 2, axis=1), bins=3, frames=3)
    return (1 / (power + 1e-6 * power.mean())).astype(np.float32)


def _volume(heard: ComplexArray, echo: ComplexArray, weights: FloatArray) -> FloatArray:
    """For each frame, the factor by which the real echo is louder than `echo`."""
    power = np.sum(weights * np.sum(abs(echo) ** 2, axis=1), axis=0)
    product = np.sum(weights * np.sum(echo.conj() * heard, axis=1).real, axis=0)
    shown = np.flatnonzero(power > 0.1 * len(heard))  # frames in which it is not far below the rest
    if not shown.size:
        return np.ones(len(power))
    factors = ndimage.median_filter(product[shown] / power[shown], _VOLUME_FRAMES, mode="reflect")
    return np.interp(np.arange(len(power)), shown, factors)


def echo_in(x: FloatArray, references: FloatArray, hop: int) -> FloatArray:
    """The part of `x`, shape (frames, microphones), that the references explain.

    Those are in step with the echo's first arrival, but start `PAST` hops earlier than `x`.
    """
    if not references.any() or not x.any():
        return np.zeros_like(x)
    window, lead = signal.get_window("hann", 4 * hop), 3 * hop
    count = -(-len(x) // hop) + 3

    def spectra(samples: FloatArray, frames: int) -> ComplexArray:
        padded = np.pad(samples.T, ((0, 0), (lead, (frames + 3) * hop - lead - len(samples))))
        segments = stft.segments(padded / abs(samples).max(), 4 * hop, hop)
        return stft.spectra(segments.astype(np.float32), window.astype(np.float32))

    heard, played = spectra(x, count), spectra(references, count + PAST + _FUTURE)
    echo = np.zeros_like(heard)
    weights = np.sqrt(_weights(heard, echo))  # at first, it is not known what is echo
    for turn, past in enumerate(_ROUNDS):
        if turn:
            volume = _volume(heard, echo, weights)
            weights = _weights(heard, echo * volume)
            played *= np.pad(volume, (PAST, _FUTURE), "edge")
        echo = _fitted(heard, played[..., PAST - past :], weights)
        weights = _weights(heard, echo)
    echo *= _volume(heard, echo, weights)

    synthesis = window / np.mean(window**2) / 4
    samples = [stft.overlap_add(each, synthesis, hop) for each in echo.swapaxes(0, 1)]
    return (np.transpose(samples)[: len(x)] * abs(x).max()).astype(x.dtype)
