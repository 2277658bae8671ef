"""A measured array: microphones in free air, plus the measured departure from those."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import isqrt
from typing import Self

import numpy as np

from nfbf_core.arrays.free_air import OpenArray
from nfbf_core.common import SPEED_OF_SOUND, ComplexArray, FloatArray
from nfbf_core.harmonics import harmonic_orders, near_field_terms, real_harmonics

from .fitting import Coverage, real_product

TRUE_DB = -10.0
"""The fit counts as true where it predicts unseen directions within this."""

_RINGING = 2.0  # m that sound travels while a pinna or a case rings
_SPARE_ORDERS = 2  # above k·a, which change with range; higher ones are mostly noise
_NEAREST = 2.5  # radii; nearer than this, the departure stays as it is there


def true_up_to(f: FloatArray, error_db: FloatArray) -> float:
    """The first frequency above the bass at which the error passes `TRUE_DB`, or else the last."""
    failing = (error_db > TRUE_DB) & (f > 500)
    return float(f[failing.argmax() if failing.any() else -1])


@dataclass(frozen=True, eq=False, kw_only=True)
class MeasuredArray(OpenArray):
    """Get one from `array_from_responses`, or from `load_array` with a SOFA file.

    Its `positions` are acoustic: microphones in free air would have the measured arrival times
    there. On a head or a sphere they lie a little farther out than the real ones.
    """

    frequencies: FloatArray = field(repr=False)
    """In Hz, evenly from 0."""

    error_db: FloatArray = field(repr=False)
    """At each of those, the error in a direction that the fit has not seen, beside the response."""

    measured_range: float
    """In metres."""

    coefficients: ComplexArray = field(repr=False)
    """Of the departure at that range, shape (harmonics, frequencies, channels)."""

    coverage: Coverage = field(repr=False)

    kind = "measured"

    @property
    def fit_order(self) -> int:
        """The order of the spherical harmonics that hold the measurement."""
        return isqrt(len(self.coefficients)) - 1

    @property
    def true_up_to(self) -> float:
        """The frequency in Hz above which it gives way to microphones in free air."""
        return true_up_to(self.frequencies, self.error_db)

    @cached_property
    def outer_radius(self) -> float:
        return max(float(np.linalg.norm(self.positions, axis=1).max()), 0.01)

    @property
    def pulse_length(self) -> float:
        return 3 * self.outer_radius + _RINGING

    def clearance(self, points: FloatArray) -> FloatArray:
        return np.linalg.norm(points, axis=-1) - self.outer_radius

    def require_clear(self, what: str, points: FloatArray) -> None:
        if (self.clearance(points) <= 1e-3).any():
            raise ValueError(
                f"{what} is inside {self.name}, whose responses show a radius of "
                f"{self.outer_radius:.3g} m. Move it outside."
            )

    def doubt_about(self, focus: FloatArray) -> str | None:
        if not self.coverage.is_gap(focus):
            return None
        return f"{self.name} was not measured near the focus's direction, so the beam is a guess."

    def lead(self, points: FloatArray) -> FloatArray:
        return np.linalg.norm(points, axis=-1) - self._paths(points).min(axis=-1)

    def representative(self, points: FloatArray) -> FloatArray:
        """As in free air, except that two ears take the front, which is +x."""
        axes, dimensions = self._shape
        if dimensions > 1 or abs(axes[0, 1]) < 0.9:
            return super().representative(points)
        front = np.eye(3)[0] - axes[0, 0] * axes[0]
        along = (points @ axes[0])[..., None] * axes[0]
        across = np.linalg.norm(points - along, axis=-1, keepdims=True)
        return along + across * front / np.linalg.norm(front)

    def without(self, channels: Sequence[int]) -> Self:
        rest, kept = super().without(channels), self.channels_without(channels)
        return rest if rest is self else replace(rest, coefficients=self.coefficients[..., kept])

    def _at(self, k: FloatArray) -> ComplexArray:
        """The coefficients at these wavenumbers. The last bin is zero, and so is all above it."""
        last = self.frequencies.size - 1
        place = np.minimum(k * SPEED_OF_SOUND / (2 * np.pi) / self.frequencies[1], last)
        below = np.minimum(place.astype(int), last - 1)
        share = (place - below)[:, None]
        return self.coefficients[:, below] * (1 - share) + self.coefficients[:, below + 1] * share

    def _range_factors(self, ranges: FloatArray, k: FloatArray) -> ComplexArray:
        """The paper's h_u(kr)/h_u(kr₀), less that of order 0: (ranges, frequencies, orders)."""
        k, order = np.maximum(k, 0.1), self.fit_order
        kr = np.outer(np.maximum(ranges, _NEAREST * self.outer_radius), k)
        ratios = near_field_terms(order, kr) / near_field_terms(order, k * self.measured_range)
        highest = k[:, None] * self.outer_radius + _SPARE_ORDERS
        return 1 + (ratios - 1) * np.clip(highest + 1 - np.arange(order + 1), 0, 1)

    def _channels(self, sources: FloatArray, k: FloatArray, impedance: float) -> ComplexArray:
        points, coefficients = sources.reshape(-1, 3), self._at(k)
        ranges, u = np.linalg.norm(points, axis=1), harmonic_orders(self.fit_order)
        y = real_harmonics(self.fit_order, points)
        if len(points) and np.ptp(ranges) < 1e-9 * ranges[0]:
            factors = self._range_factors(ranges[:1], k)[0].T[u, :, None]
            departure = real_product(y, coefficients * factors)
        else:
            scaled = y[:, None] * self._range_factors(ranges, k)[..., u]
            departure = (scaled.swapaxes(0, 1) @ coefficients.swapaxes(0, 1)).swapaxes(0, 1)
        at_centre = np.exp(-1j * np.outer(ranges, k)) / (4 * np.pi * ranges[:, None])
        channels = super()._channels(points, k, impedance) + departure * at_centre[..., None]
        return channels.reshape(*sources.shape[:-1], *channels.shape[1:])
