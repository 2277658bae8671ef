"""What every spherical array has: directions, a radius, an encoder and a response to a source."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import isqrt
from typing import ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from ..common import MAX_ORDER, SPEED_OF_SOUND, ComplexArray, FloatArray, positive, read_only, whole
from ..coordinates import as_points
from ..harmonics import real_harmonics
from .base import MAX_SENSORS, ModalArray

# A layout carries an order while its worst harmonic is at most this much noisier than its best.
_MAX_CONDITION = 4.0


@dataclass(frozen=True, eq=False)
class Array(ModalArray):
    """Sensors on a sphere about the origin. Get one from `load_array` or `uniform_array`."""

    directions: FloatArray = field(repr=False)
    """Unit vectors in channel order, shape (sensors, 3)."""

    radius: float
    name: str = "the array"

    quadrature: FloatArray | None = field(default=None, repr=False)
    """The share of the sphere that each sensor stands for, if the shares differ."""

    order_limit: int = field(default=MAX_ORDER, repr=False)

    matched = True
    _is_velocity: ClassVar[tuple[bool, ...]]  # one entry for each run of `sensors` channels
    _ringing: ClassVar[float] = 0.0  # radii of travel for which a pulse lasts, once it has passed

    def __post_init__(self) -> None:
        directions = as_points("directions", self.directions)
        if directions.ndim != 2 or not np.allclose(np.linalg.norm(directions, axis=1), 1):
            raise ValueError("directions must be unit vectors, shape (sensors, 3).")
        whole("the number of sensors", len(directions), 1, MAX_SENSORS)
        object.__setattr__(self, "directions", read_only(directions))
        object.__setattr__(self, "radius", positive("radius", self.radius))

    @abstractmethod
    def _field(
        self, distances: FloatArray, cosines: FloatArray, k: FloatArray, impedance: float
    ) -> ComplexArray:
        """The channels, shape (..., frequencies, channels), for unit sources.

        `distances` has shape (...), and `cosines`, between source and sensor, (..., sensors).
        """

    @property
    def sensors(self) -> int:
        """The number of directions, Q."""
        return len(self.directions)

    @property
    def channels(self) -> int:
        """The number of signals that the array records."""
        return self.sensors * len(self._is_velocity)

    @property
    def is_velocity(self) -> NDArray[np.bool_]:
        """For each channel, whether it is a velocity in m/s and not a pressure in Pa."""
        return np.repeat(self._is_velocity, self.sensors)

    @property
    def pulse_length(self) -> float:
        """How far sound travels, in metres, while one pulse is heard somewhere on the array."""
        return (3 + self._ringing) * self.outer_radius

    def without(self, channels: Sequence[int]) -> Self:
        """The array without the sensors that record the given channels, counted from 0."""
        kept = [each for each in self.channels_without(channels) if each < self.sensors]
        if len(kept) == self.sensors:
            return self
        shares = None if self.quadrature is None else self.quadrature[kept]
        rest = kept and replace(self, directions=self.directions[kept], quadrature=shares)
        if not rest or not rest.max_order:
            raise ValueError(
                f"the {len(kept)} sensors that remain of {self.name} can form no beam."
            )
        return rest

    @cached_property
    def max_order(self) -> int:
        """The highest order whose harmonics the layout can tell apart."""
        highest = min(isqrt(self.sensors) - 1, self.order_limit)
        harmonics = real_harmonics(highest, self.directions) * self._root_weights[:, None]
        for order in range(highest, 0, -1):
            if np.linalg.cond(harmonics[:, : (order + 1) ** 2]) <= _MAX_CONDITION:
                return order
        return 0

    def aliasing_frequency(self, speed_of_sound: float = SPEED_OF_SOUND) -> float:
        """Where k·r_s reaches `max_order`, in Hz. Above it, higher orders fold into the beam."""
        c = positive("speed_of_sound", speed_of_sound)
        return max(self.max_order, 1) * c / (2 * np.pi * self.radius)

    def encoder(self, order: int) -> FloatArray:
        """The matrix from sensor values to harmonic coefficients, shape ((order + 1)², sensors).

        It is the least-squares fit up to `max_order`. On a spherical design such as the paper's,
        that is the paper's sum with equal weights 4π/Q.
        """
        if whole("order", order, 0) > self.max_order:
            raise ValueError(
                f"order {order} is too high: {self.name}, with {self.sensors} sensors, carries "
                f"orders up to {self.max_order}. Lower the order, or use uniform_array."
            )
        return self._encoder[: (order + 1) ** 2]

    @cached_property
    def _encoder(self) -> FloatArray:
        harmonics = real_harmonics(self.max_order, self.directions) * self._root_weights[:, None]
        return read_only(np.linalg.pinv(harmonics) * self._root_weights)

    @property
    def _root_weights(self) -> FloatArray:
        return np.ones(self.sensors) if self.quadrature is None else np.sqrt(self.quadrature)

    def _channels(self, sources: FloatArray, k: FloatArray, impedance: float) -> ComplexArray:
        distances = np.linalg.norm(sources, axis=-1)
        cosines = (sources / distances[..., None]) @ self.directions.T
        return self._field(distances, cosines, k, impedance)


def free_field(
    distances: FloatArray, cosines: FloatArray, radius: float, k: FloatArray
) -> tuple[ComplexArray, FloatArray]:
    """The pressure e^{−ikR}/(4πR) on an open sphere, and the paths R, which broadcast with it."""
    r = distances[..., None]
    paths = np.sqrt((r - radius) ** 2 + 2 * r * radius * (1 - cosines))[..., None, :]
    return np.exp(-1j * k[:, None] * paths) / (4 * np.pi * paths), paths
