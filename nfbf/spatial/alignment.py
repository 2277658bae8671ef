"""By how much an echo lags its reference, when the two have different clocks and drop samples.

The lag is a straight line in time, with jumps. GCC-PHAT finds it roughly. Short windows are then
matched to the echo path that they all share, the Viterbi algorithm finds the jumps, and least
squares the slope. Within this module, times are samples at 16 kHz.
"""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft, ndimage, signal

from nfbf_core.common import ComplexArray, FloatArray

from . import stft
from .gcc import CLEAR_PEAK, phases

_RATE = 16000
_WINDOW, _HOP = 8192, 2048
_SLACK = 512  # around the rough lags; it also holds the echo path's first reflections
_PATH = -32, 256  # the part of the echo path that is matched, about its peak

# Scores are in units of the noise's RMS. Chance reaches 4, and a clean echo 30.
_BY_CHANCE = 4.0
_JUMP_COST, _STEP_COST = 20.0, 0.5
_SURE_DRIFT = 8.0  # standard errors; the windows overlap fourfold, so this is really 4
_OVERSAMPLING = 4  # after which a cubic spline is exact to −70 dB


@dataclass(frozen=True, eq=False)
class Alignment:
    """At the time t, the echo lags by `drift`·t plus one of `delays`. All are in seconds."""

    delays: FloatArray
    drift: float = 0.0

    jumps: FloatArray = field(default_factory=lambda: np.empty(0))
    """The times at which one delay gives way to the next."""

    def at(self, times: FloatArray | float) -> FloatArray:
        return self.delays[np.searchsorted(self.jumps, times)] + self.drift * np.asarray(times)


def resampled(x: FloatArray, positions: FloatArray) -> FloatArray:
    """`x`, shape (frames, channels), between its samples. Beyond its ends it is silent."""
    fine = signal.resample_poly(x.T, _OVERSAMPLING, 1, axis=1, window=("kaiser", 8))
    return np.transpose([ndimage.map_coordinates(c, [_OVERSAMPLING * positions]) for c in fine])


def rough_lags(microphone: FloatArray, references: FloatArray, rate: int) -> list[int]:
    """The clear peaks of long windows. `references` is longer, by as much at each end."""
    reach, length = (references.shape[1] - len(microphone)) // 2, min(3 * rate, len(microphone))
    size, lags = fft.next_fast_len(length + 2 * reach, real=True), []
    count = 1 + math.ceil(1.5 * (len(microphone) / length - 1))
    for start in np.linspace(0, len(microphone) - length, count).astype(int):
        heard = phases(microphone[start : start + length], size, rate)
        played = phases(references[:, start : start + length + 2 * reach], size, rate)
        envelopes = abs(fft.ifft(played * heard.conj(), size))
        strength = np.sqrt(np.sum(envelopes**2, axis=0))[: 2 * reach + 1]
        if strength.max() > CLEAR_PEAK * np.sqrt(np.mean(strength**2)):
            lags.append(reach - int(strength.argmax()))
    return lags


def _viterbi(scores: FloatArray) -> NDArray[np.integer]:
    """The best lag for each window, from scores of shape (windows, lags)."""
    lags, totals, origins = np.arange(scores.shape[1]), scores[0], []
    for row in scores[1:]:
        sources = np.array([lags, lags - 1, lags + 1, np.full(lags.size, totals.argmax())])
        sources = sources.clip(0, lags[-1])
        offers = totals[sources] - np.array([[0], [_STEP_COST], [_STEP_COST], [_JUMP_COST]])
        origins.append(sources[offers.argmax(axis=0), lags])
        totals = offers.max(axis=0) + row
    path = [totals.argmax()]
    for origin in reversed(origins):
        path.append(origin[path[-1]])
    return np.array(path[::-1])


def _lines(
    times: FloatArray, lags: FloatArray, weights: FloatArray, parts: NDArray[np.integer]
) -> tuple[FloatArray, float]:
    """An offset for each part, and one slope, by least squares with Cauchy's weights.

    A slope that is not significant is 0, since the two may well have one clock.
    """
    offsets = parts[:, None] == np.arange(parts.max() + 1)
    for design in (np.column_stack([offsets, times]), np.column_stack([offsets, 0 * times])):
        robust = weights
        for _ in range(5):
            inverse = np.linalg.pinv(design.T * robust @ design)
            solution = inverse @ (design.T * robust) @ lags
            errors = lags - design @ solution
            usual = np.quantile(abs(errors), 0.5, weights=weights, method="inverted_cdf") + 0.01
            robust = weights / (1 + (errors / (3 * usual)) ** 2)
        variance = inverse[-1, -1] * (robust @ errors**2) / max(np.sum(weights > 0.01) - 2, 1)
        if abs(solution[-1]) > _SURE_DRIFT * np.sqrt(variance):
            break
    return solution[:-1], float(solution[-1])


class _Windows:
    """The cross-spectra of short windows. `references` starts `span` before `microphone`."""

    def __init__(self, microphone: FloatArray, references: FloatArray) -> None:
        self._microphone, self._references = microphone, references
        self.span = references.shape[1] - len(microphone)
        self._size = fft.next_fast_len(_WINDOW + self.span, real=True)
        heard = phases(stft.segments(microphone[None], _WINDOW, _HOP), self._size, _RATE, 1)
        played = phases(stft.segments(references, _WINDOW + self.span, _HOP), self._size, _RATE)
        self._omega = 2 * np.pi * np.arange(heard.shape[-1], dtype=np.float32) / self._size
        self._products = heard * played.conj() * self._advance(-self.span)
        self.times = _WINDOW / 2 + _HOP * np.arange(heard.shape[1])

    def _advance(self, samples: ArrayLike) -> ComplexArray:
        """The factors that advance a spectrum by each of so many `samples`."""
        angles = np.multiply.outer(np.asarray(samples, np.float32), self._omega)
        return np.cos(angles) + 1j * np.sin(angles)  # far faster than a complex exp

    def _path_taps(self, lags: FloatArray, weights: FloatArray) -> FloatArray:
        """The echo path as these windows show it, over `_PATH`: shape (references, taps)."""
        shifts = weights[:, None].astype(np.float32) * self._advance(lags)
        taps = fft.irfft(np.sum(self._products * shifts, axis=1), self._size)
        return taps[:, np.arange(*_PATH)]

    def _matched(self, taps: FloatArray) -> ComplexArray:
        path = fft.rfft(taps, self._size)[:, : self._omega.size] * self._advance(-_PATH[0])
        return np.einsum("rwf,rf->wf", self._products, path.conj()) / np.linalg.norm(path)

    def _envelopes(self, products: ComplexArray) -> FloatArray:
        return abs(fft.ifft(products, self._size))[..., : self.span + 1] * self._size

    def _jump(self, near: float, before: int, after: int, taps: FloatArray) -> float:
        """The sample at which the lag changes. If it grows, the reference then lacks that much."""
        start = max(int(near) - _WINDOW, 0)
        heard = self._microphone[start : int(near) + _WINDOW]
        played = self._references[:, start : start + len(heard) + self.span]
        size = 2 * fft.next_fast_len(played.shape[1], real=True)
        heard_white, played_white = (
            fft.irfft(phases(x, size, _RATE), size) for x in (heard, played)
        )
        matched = [
            np.correlate(np.roll(heard_white, -_PATH[0]), each)[: len(heard)] for each in taps
        ]
        first, second = (
            np.cumsum(np.sum(matched * played_white[:, self.span - lag :][:, : len(heard)], axis=0))
            for lag in (before, after)
        )
        gap = min(max(after - before, 0), len(heard) - 1)
        return start + int(np.argmax(first[: len(first) - gap] - second[gap:]))

    def alignment(self) -> Alignment:
        """With lags from 0 to `span`."""
        envelopes = np.linalg.norm(self._envelopes(self._products), axis=0)
        lags = envelopes.argmax(axis=1).astype(float)
        weights = 1.0 * (np.arange(lags.size) == envelopes.max(axis=1).argmax())
        fractions = np.linspace(-1.5, 1.5, 121)
        for _ in range(2):  # the clearest window shows the path at first, and then all do
            taps = self._path_taps(lags, weights)
            matched = self._matched(taps)
            scores = self._envelopes(matched)
            path = _viterbi(scores)
            nearby = (matched * self._advance(path) @ self._advance(fractions).T).real
            lags = path + fractions[nearby.argmax(axis=1)]
            weights = np.maximum(nearby.max(axis=1) - _BY_CHANCE, 0.01) ** 2
        is_jump = abs(np.diff(path)) > 1
        offsets, slope = _lines(self.times / _RATE, lags, weights, np.cumsum([0, *is_jump]))
        jumps = [
            self._jump(self.times[at] + _HOP / 2, path[at], path[at + 1], taps)
            for at in np.flatnonzero(is_jump)
        ]
        return Alignment(offsets / _RATE, slope / _RATE, np.sort(jumps) / _RATE)


def align(microphone: FloatArray, references: FloatArray, rate: int) -> Alignment | None:
    """The lag of the echo in `microphone`, or None if it holds no clear one.

    `references`, shape (frames, channels), is longer at each end by the most lag to look for.
    """
    reach = round((len(references) - len(microphone)) / 2 * _RATE / rate)
    heard = signal.resample_poly(microphone - microphone.mean(), _RATE, rate).astype(float)
    played = signal.resample_poly(references - references.mean(axis=0), _RATE, rate).astype(float)
    if len(heard) < 32 or not (lags := rough_lags(heard, played.T, _RATE)):
        return None
    if len(heard) < 4 * _WINDOW:
        return Alignment(np.array(lags[:1]) / _RATE)
    least, most = min(lags) - _SLACK, max(lags) + _SLACK
    times, drift = np.arange(-most, len(heard) - least), 0.0
    for _ in range(2):  # a drift smears each window, so measure again without it
        undrifted = resampled(played, reach + times * (1 - drift))
        found = _Windows(heard, undrifted.T).alignment()
        delays = (found.delays + least / _RATE) * (1 - drift)
        drift += found.drift * (1 - drift)
        if not drift:
            break
    return Alignment(delays, drift, found.jumps)
