"""How a point source reaches an array, whitened so that diffuse sound favours no direction."""

from collections.abc import Sequence

import numpy as np

from nfbf_core.arrays import AnyArray
from nfbf_core.common import DENSITY, VALUES_AT_ONCE, ComplexArray, FloatArray

from ...spatial.whitening import hermitian, whitening

HIGHEST_ORDER = 6  # more would cost time, and find the same directions
_NOISE = 0.3  # the sensor noise and mismatch to allow for, as a share of the diffuse power
_DEGREE = 23  # of the harmonics up to which the diffuse field is exact

Points = FloatArray | Sequence[FloatArray]


class Field:
    """The array's model at the frequencies `f`, on a few signals that hold `order`.

    Attributes
    ----------
    far
        A range beyond which this array hears little difference.
    reduction
        From the channels to the signals, shape (channels, signals).
    diffuse
        The signals' covariance in a diffuse field, shape (bins, signals, signals).
    whitening
        Its rows give that field's components, strongest first, at about equal power.
    """

    def __init__(
        self, array: AnyArray, f: FloatArray, speed_of_sound: float, order: int = HIGHEST_ORDER
    ) -> None:
        self.array, self.f, self.speed_of_sound = array, f, speed_of_sound
        self.far = max(1.0, 10 * array.outer_radius)
        self.order = min(array.max_order, order)
        pascals = array.pascals(DENSITY * speed_of_sound)
        self.reduction = array.reduction(self.order) * pascals[:, None]
        self.signals = self.reduction.shape[1]

        self.diffuse = array.diffuse_covariance(
            f, 10 * self.far, _DEGREE, self.reduction, speed_of_sound=speed_of_sound
        )
        self.whitening, _ = whitening(self.diffuse, _NOISE)

    def _signals(self, points: FloatArray) -> ComplexArray:
        step = max(VALUES_AT_ONCE // (self.f.size * self.array.channels), 1)
        parts = [
            self.array.transfer(points[at : at + step], self.f, speed_of_sound=self.speed_of_sound)
            @ self.reduction
            for at in range(0, len(points), step)
        ]
        return np.concatenate(parts).transpose(1, 2, 0)

    def steering(self, points: Points) -> ComplexArray:
        """Whitened signals of sources equally loud at the centre: (bins, signals, points)."""
        if not len(points):
            return np.empty((self.f.size, self.signals, 0), complex)
        return self.whitening @ self._signals(np.asarray(points)) * np.linalg.norm(points, axis=1)

    def signatures(self, points: Points) -> ComplexArray:
        """`steering`, with each vector scaled to length 1."""
        steering = self.steering(points)
        return steering / np.linalg.norm(steering, axis=1, keepdims=True)

    def whitened(self, covariances: ComplexArray) -> ComplexArray:
        """Covariances of the signals, as those of the whitened signals."""
        return self.whitening @ covariances @ hermitian(self.whitening)
