"""Short windows vote for the place that their onsets come from.

Most tenths of a second belong to one talker, and the start of a sound comes before its echoes.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from nfbf_core.common import FloatArray

from .frames import Frames, Framing
from .grid import grid

_FRAMES_PER_VOTE = 3  # each window is twice as long: 96 ms, every 48 ms

# By how many standard deviations of chance a winner leads: from no vote at all, to a whole one.
# Diffuse noise that is switched on and off rarely reaches the first.
_SIGNIFICANCES = 4.0, 10.0
_LEAST_FIT = 0.2  # real talkers on real boards reach 0.3 to 0.9
_FEW_BINS = 2.0  # added to the count of a window's bins, so that one or two cannot decide


@dataclass(frozen=True)
class Votes:
    """One entry for each window with a clear winner, in the order of time."""

    times: FloatArray
    """In seconds."""

    points: FloatArray
    """x, y, z in metres, shape (votes, 3)."""

    weights: FloatArray
    """From 0 to 1: how sure the vote is."""

    fits: FloatArray
    """How well the onsets match a source there: 0 for diffuse sound, and 1 at best."""

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, which: slice | NDArray[np.integer] | NDArray[np.bool_]) -> "Votes":
        return Votes(*(getattr(self, each.name)[which] for each in fields(self)))

    @classmethod
    def none(cls) -> "Votes":
        """No votes at all."""
        return cls(np.empty(0), np.empty((0, 3)), np.empty(0), np.empty(0))

    @classmethod
    def joined(cls, parts: Sequence["Votes"]) -> "Votes":
        """All the votes of `parts`, in the order of time."""
        columns = ([getattr(part, each.name) for part in parts] for each in fields(cls))
        votes = cls(*map(np.concatenate, columns))
        return votes[np.argsort(votes.times, kind="stable")]


class Ballot:
    """The places on offer, and the share of diffuse sound that each would explain by chance."""

    def __init__(self, framing: Framing) -> None:
        field = framing.field
        self._step, self._points = framing.step, grid(field)
        self._signatures = field.signatures(self._points).astype(np.complex64)
        diffuse = field.whitened(field.diffuse)
        diffuse /= np.einsum("fss->f", diffuse).real[:, None, None]
        spread = diffuse.astype(np.complex64) @ self._signatures
        self._chance = np.sum(self._signatures.conj() * spread, axis=1).real

    def votes(self, frames: Frames, start: float) -> Votes:
        """Of a piece that begins `start` seconds into the recording."""
        weights = frames.onsets.astype(np.float32)
        explained = np.zeros((weights.shape[1], len(self._points)), np.float32)
        for index, signatures in enumerate(self._signatures):
            heard = np.flatnonzero(weights[index])
            vectors = frames.vectors[index][:, heard] * np.sqrt(weights[index, heard])
            explained[heard] += abs(vectors.conj().T @ signatures) ** 2

        by_bin = _window_sums(weights.T)
        by_chance = by_bin @ self._chance
        excess = _window_sums(explained) - by_chance
        windows, best = np.arange(len(excess)), excess.argmax(axis=1)
        excess, by_chance = excess[windows, best], by_chance[windows, best]
        fits = excess / (by_bin.sum(axis=1) - by_chance + 1e-9)

        # A share that is drawn by chance has a Beta distribution, which its mean settles.
        means = self._chance[:, best].T
        variances = means**2 * (1 - means) / (1 + means)
        variance = np.vecdot(_window_sums(weights.T**2), variances)
        significances = excess / np.sqrt(variance + _FEW_BINS * variances.mean(axis=1))

        times = start + (windows * _FRAMES_PER_VOTE - 0.5) * self._step
        sureness = np.interp(significances, _SIGNIFICANCES, [0, 1])
        votes = Votes(times, self._points[best], sureness, fits)
        return votes[(sureness > 0) & (fits > _LEAST_FIT)]


def _window_sums(values: FloatArray) -> FloatArray:
    """Sums over the frames of each window, along the first axis."""
    halves = np.add.reduceat(values, np.arange(0, len(values), _FRAMES_PER_VOTE))
    halves[1:] += halves[:-1].copy()
    return halves
