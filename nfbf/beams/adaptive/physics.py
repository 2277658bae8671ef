"""What every adaptive beam on one array starts from, whatever its focus."""

import numpy as np
from scipy import fft
from scipy.interpolate import CubicSpline

from nfbf_core.beam import Beam
from nfbf_core.common import ComplexArray, FloatArray, frequency_axis, positive, whole

from ..channels import channel_gains, diffuse_covariance
from .model import WINDOW, Model, loaded

_HIGHEST = 8000.0  # Hz; above it speech has little to learn from, and the beam stays fixed

# Diagonal loadings, as shares of the diffuse power. They were chosen on simulated rooms.
_FIXED_LOADING = 0.1  # with less, gain errors of a decibel change the fixed beam's level
_ENCODED_LOADING = 5.0  # the same, after an Ambisonic encoder has amplified those errors
_SPEECH_LOADING = 0.03  # of the model that tells the target's speech from the rest
_STEADY_LOADING = 0.15  # of the model that judges a steady sound, even on uneven capsules
_MOST_SIGNALS = 80  # more channels are mixed down, since a solve takes their cube


class Physics:
    """The array of `beam` at the frequencies `f`. Time counts at the centre.

    Attributes
    ----------
    mixing
        From the channels to the signals, shape (bins, signals, channels).
    diffuse
        The signals' covariance in a diffuse field. It is exact at the frequencies `solved`.
    """

    def __init__(self, beam: Beam, f: FloatArray, solved: FloatArray) -> None:
        self.array, self._beam, self._f = beam.array, beam, f
        self._reduction: FloatArray = np.eye(self.array.channels)
        if self.array.channels > _MOST_SIGNALS:
            self._reduction = self.array.reduction(min(self.array.max_order, 5)).T
        self._gains = channel_gains(beam, f)
        self.mixing = self._reduction * self._gains[:, None]
        of_channels = diffuse_covariance(beam, solved, self.array.max_order)
        self.diffuse = self._reduction @ of_channels @ self._reduction.T
        if solved.size < f.size:
            self.diffuse = CubicSpline(solved, self.diffuse)(f)

    def steering(self, points: FloatArray) -> ComplexArray:
        """The signals of sources with unit pressure at the centre: (bins, signals, points)."""
        c, distances = self._beam.speed_of_sound, np.linalg.norm(points, axis=1)[:, None, None]
        fields = self._beam.transfer(points, self._f)
        travel = np.exp(2j * np.pi * self._f[:, None] * distances / c)
        fields = fields * self._gains * travel * 4 * np.pi * distances
        return (fields @ self._reduction.T).transpose(1, 2, 0)

    def fixed(self, steering: ComplexArray) -> ComplexArray:
        """The weights of the fixed beam towards each of those sources, in the same shape."""
        loading = _FIXED_LOADING if self.array.is_nominal else _ENCODED_LOADING
        weights = np.linalg.solve(loaded(self.diffuse, loading), steering)
        return weights / np.sum(steering.conj() * weights, axis=1, keepdims=True)

    def on_channels(self, weights: ComplexArray) -> ComplexArray:
        """What multiplies each channel to give wᴴ·signals: shape (bins, points, channels)."""
        return weights.conj().swapaxes(1, 2) @ self.mixing


class Sampled(Physics):
    """`Physics` in the bins of the short-time transform, of which the first `low` are learned."""

    def __init__(self, beam: Beam, rate: float) -> None:
        whole("the sample rate", round(positive("the sample rate", rate)), 1000, 384000)
        self.rate, self.hop = rate, round(WINDOW * rate / 2)
        f = frequency_axis(fft.rfftfreq(2 * self.hop, 1 / rate))
        # The diffuse field changes slowly with frequency: by under a radian in this many bins.
        reach = 16 * beam.array.outer_radius + 1e-9
        step = int(np.clip(WINDOW * beam.speed_of_sound / reach, 1, 16))
        super().__init__(beam, f, np.union1d(f[:16], [*f[::step], f[-1]]))
        self.low = slice(np.count_nonzero(f <= _HIGHEST))

    def models(self, steering: ComplexArray, fixed: ComplexArray) -> tuple[Model, Model]:
        """For one focus: a sharp model to weigh speech, and a robust one to judge steady sound."""
        parts = steering[self.low], self.diffuse[self.low], fixed[self.low]
        return Model(*parts, _SPEECH_LOADING), Model(*parts, _STEADY_LOADING)
