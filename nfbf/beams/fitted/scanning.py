"""The goal "directivity" at many foci. They all share one diffuse covariance.

In that matrix's eigenvectors, the weights of `goals.best_weights` are d̄/(power + λ), scaled to unit
gain. So the search for each focus's loading λ takes only a few real sums.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from nfbf_core.common import ComplexArray, FloatArray

from .. import channels
from .goals import BeamWithCost, least_loading


class DirectivityScanner:
    """A `protocols.Scanner`, if the beam rejects no points and its gains hold at any range."""

    def __init__(self, beam: BeamWithCost) -> None:
        self._beam = beam

    def scan(self, parts: Iterable[FloatArray], f: FloatArray) -> Iterator[ComplexArray]:
        """The weights for each part's foci, up to a phase: (foci, frequencies, channels)."""
        beam, gains = self._beam, channels.channel_gains(self._beam, f)[:, None]
        powers, axes = np.linalg.eigh(beam.cost(f).quadratic)
        powers = np.maximum(powers, 0)[:, None]
        for foci in parts:
            at_centre = 1 / (4 * np.pi * np.linalg.norm(foci, axis=1, keepdims=True))
            focus = (beam.transfer(foci, f).swapaxes(0, 1) * gains / at_centre) @ axes
            inverse = 1 / (powers + self._loading(powers, abs(focus) ** 2)[..., None])
            inverse /= np.sum(abs(focus) ** 2 * inverse, axis=-1, keepdims=True)
            yield (((inverse * focus.conj()) @ axes.swapaxes(1, 2)) * gains).swapaxes(0, 1)

    def _loading(self, powers: FloatArray, shares: FloatArray) -> FloatArray:
        """λ, shape (frequencies, foci). `shares` is the focus's power in each eigenvector."""
        powers, shares = powers.astype(np.float32), shares.astype(np.float32)

        def noise(loading: FloatArray) -> FloatArray:
            inverse = 1 / (powers + loading.astype(np.float32)[..., None])
            along = shares * inverse
            return np.einsum("fpn,fpn->fp", along, inverse) / np.einsum("fpn->fp", along) ** 2

        return least_loading(noise, 1 / shares.sum(axis=-1), self._beam.min_wng_db, steps=12)
