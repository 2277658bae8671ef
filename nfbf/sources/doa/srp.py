"""A direction estimate for each short window, by whitened steered-response power (SRP).

After DiBiase, Silverman and Brandstein, "Robust localization in reverberant rooms", 2001. Here the
spectra are whitened against diffuse sound, and weighted by their onsets. Most tenths of a second
belong to one talker, so only the highest peak counts.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from nfbf_core.common import ComplexArray, FloatArray

from .frames import Frames, Framing
from .grid import grid

_FRAMES_PER_ESTIMATE = 3  # each window is twice as long: 96 ms, every 48 ms

# By how many standard deviations of chance a winner leads: from no estimate at all, to a whole one.
# Diffuse noise that is switched on and off rarely reaches the first.
_SIGNIFICANCES = 4.0, 10.0
_LEAST_FIT = 0.2  # real talkers on real boards reach 0.3 to 0.9
_FEW_BINS = 2.0  # added to the count of a window's bins, so that one or two cannot decide


@dataclass(frozen=True)
class Estimates:
    """One entry for each window with a clear winner, in the order of time."""

    times: FloatArray
    """In seconds."""

    points: FloatArray
    """x, y, z in metres, shape (estimates, 3)."""

    weights: FloatArray
    """From 0 to 1: how sure the estimate is."""

    fits: FloatArray
    """How well the onsets match a source there: 0 for diffuse sound, and 1 at best."""

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, which: slice | NDArray[np.integer] | NDArray[np.bool_]) -> "Estimates":
        return Estimates(*(getattr(self, each.name)[which] for each in fields(self)))

    @classmethod
    def none(cls) -> "Estimates":
        """No estimates at all."""
        return cls(np.empty(0), np.empty((0, 3)), np.empty(0), np.empty(0))

    @classmethod
    def joined(cls, parts: Sequence["Estimates"]) -> "Estimates":
        """All the estimates of `parts`, in the order of time."""
        columns = ([getattr(part, each.name) for part in parts] for each in fields(cls))
        estimates = cls(*map(np.concatenate, columns))
        return estimates[np.argsort(estimates.times, kind="stable")]


class WhitenedSrp:
    """The places on offer, and the share of diffuse sound that each would explain by chance."""

    def __init__(self, framing: Framing) -> None:
        field = framing.field
        self._step, self._points = framing.step, grid(field)
        self._signatures = field.signatures(self._points).astype(np.complex64)
        diffuse = field.whitened(field.diffuse)
        diffuse /= np.einsum("fss->f", diffuse).real[:, None, None]
        spread = diffuse.astype(np.complex64) @ self._signatures
        self._chance = np.sum(self._signatures.conj() * spread, axis=1).real

    def estimates(self, frames: Frames, start: float) -> Estimates:
        """Of a piece that begins `start` seconds into the recording."""
        count = frames.power.shape[1]
        firsts = np.arange(0, count, _FRAMES_PER_ESTIMATE)
        windows = [
            slice(max(at - _FRAMES_PER_ESTIMATE, 0), at + _FRAMES_PER_ESTIMATE) for at in firsts
        ]
        times = start + (firsts - 0.5) * self._step
        found = Estimates(times, *self.peaks(frames.vectors, frames.onsets, windows))
        return found[found.weights > 0]

    def peaks(
        self, vectors: ComplexArray, weights: FloatArray, windows: Sequence[slice]
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The point, weight and fit of each of the `windows` of frames, as in `Estimates`.

        The weight is 0 where no point clearly leads.
        """
        weights = weights.astype(np.float32)
        explained = np.zeros((weights.shape[1], len(self._points)), np.float32)
        for index, signatures in enumerate(self._signatures):
            heard = np.flatnonzero(weights[index])
            weighted = vectors[index][:, heard] * np.sqrt(weights[index, heard])
            explained[heard] += abs(weighted.conj().T @ signatures) ** 2

        def sums(values: FloatArray) -> FloatArray:
            return np.array([values[window].sum(axis=0) for window in windows])

        by_bin = sums(weights.T)
        by_chance = by_bin @ self._chance
        excess = sums(explained) - by_chance
        rows, best = np.arange(len(excess)), excess.argmax(axis=1)
        excess, by_chance = excess[rows, best], by_chance[rows, best]
        fits = excess / (by_bin.sum(axis=1) - by_chance + 1e-9)

        # A share that is drawn by chance has a Beta distribution, which its mean settles.
        means = self._chance[:, best].T
        variances = means**2 * (1 - means) / (1 + means)
        variance = np.vecdot(sums(weights.T**2), variances)
        significances = excess / np.sqrt(variance + _FEW_BINS * variances.mean(axis=1))
        sureness = np.interp(significances, _SIGNIFICANCES, [0, 1]) * (fits > _LEAST_FIT)
        return self._points[best], sureness, fits
