"""The first moments of a sound hold no echoes yet, so they tell its direction best."""

import numpy as np
from scipy import signal

from nfbf_core.common import ComplexArray

SEGMENT = 0.016  # s
# Chosen on simulated rooms. Half or twice these values moves the error by about a degree.
_ECHO_SECONDS = 0.03  # over which the recent past is averaged
_RISE = 7.0  # times the power of that past, from which a sound counts as new
_STEADY = 0.02  # the weight of all other sound, so that a source with no onsets is still found


class Onsets:
    """Covariances of what rises well above the recent past.

    In `covariance` each onset counts alike. In `loudness` it keeps its level.
    """

    def __init__(self, bins: int, signals: int, hop_seconds: float) -> None:
        self.covariance, self.loudness = np.zeros((2, bins, signals, signals), complex)
        self._decay, self._echo = np.exp(-hop_seconds / _ECHO_SECONDS), np.zeros((bins, 1))
        self._sum, self._squares = 0.0, 1e-300

    def add(self, spectra: ComplexArray) -> None:
        """Take in spectra of shape (bins, signals, segments)."""
        power, decay = np.sum(abs(spectra) ** 2, axis=1), self._decay
        before, self._echo = signal.lfilter([0, 1 - decay], [1, -decay], power, zi=self._echo)
        rise = np.maximum(power - _RISE * before, 0) / (power + 1e-300)
        weights = (rise + _STEADY) ** 2 * (power > 0)
        weighted = (spectra * weights[:, None]).conj().swapaxes(1, 2)
        self.covariance += (spectra / (power[:, None] + 1e-300)) @ weighted
        self.loudness += spectra @ weighted
        self._sum, self._squares = self._sum + weights.sum(), self._squares + np.sum(weights**2)

    @property
    def snapshots(self) -> float:
        """How many independent ones the covariance rests on. Neighbours overlap by about half."""
        return self._sum**2 / self._squares / 2
