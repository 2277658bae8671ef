"""Phase-matched eighth-order Linkwitz–Riley crossovers.

Such a low-pass and high-pass are the shares 1/(1 + x⁸) and x⁸/(1 + x⁸) of one all-pass, with
x = f/f_c. Give each band the all-passes of the other crossovers too, and all bands have the same
phase: any blend of them is a real weight times one common all-pass, and is causal.
"""

from dataclasses import dataclass

import numpy as np
from scipy.signal import buttap

from ..common import ComplexArray, FloatArray

_BUTTERWORTH = buttap(4)[1]


@dataclass(frozen=True, eq=False)
class Crossovers:
    """Gains that change from band to band."""

    frequencies: FloatArray
    """Rising, in Hz. With none, there is one band."""

    gains: FloatArray
    """Shape (bands, signals), from the lowest band up."""

    @property
    def _all_pass_poles(self) -> ComplexArray:
        return np.outer(2 * np.pi * self.frequencies, _BUTTERWORTH).ravel().astype(complex)

    @property
    def poles(self) -> ComplexArray:
        """The poles in s, in 1/s. Each is there twice."""
        return np.repeat(self._all_pass_poles, 2)

    def shares(self, f: FloatArray) -> FloatArray:
        """Each band's share, shape (f, bands). They sum to 1."""
        ratios, ones = (f[:, None] / self.frequencies) ** 8, np.ones((f.size, 1))
        above = np.cumprod(ratios / (1 + ratios), axis=1)
        return np.hstack([ones, above]) * np.hstack([1 / (1 + ratios), ones])

    def all_pass(self, f: FloatArray) -> ComplexArray:
        """The phase that all bands share."""
        s, poles = 2j * np.pi * f[:, None], self._all_pass_poles
        return np.prod((s + poles) / (s - poles), axis=1)

    def response(self, f: FloatArray) -> ComplexArray:
        """Each signal's gain, shape (f, signals)."""
        return self.all_pass(f)[:, None] * (self.shares(f) @ self.gains)

    def group_delay(self, f: FloatArray) -> FloatArray:
        """Of the common all-pass, in seconds."""
        s, poles = 2j * np.pi * f[:, None], self._all_pass_poles
        return np.sum(-2 * poles.real / abs(s - poles) ** 2, axis=1)
