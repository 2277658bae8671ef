"""An array is anything that says how a source reaches its channels. Some can also encode them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import ClassVar, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.linalg import orth

from .._released import moved_names
from ..common import (
    DENSITY,
    SPEED_OF_SOUND,
    VALUES_AT_ONCE,
    ComplexArray,
    FloatArray,
    frequency_axis,
    positive,
    sound_speed,
    whole,
)
from ..coordinates import as_points, quadrature
from ..engines.filters import Rational

__getattr__ = moved_names(__name__)

MAX_SENSORS = 4096
UNFILTERED = Rational(np.empty(0, complex), np.empty(0, complex))

Quantity = Literal["pressure", "velocity", "gradient", "coefficient", "direction"]
"""What a run of channels measures. `method.radial.radial_filter` has the filter for each."""

Spectra = Callable[[], tuple[FloatArray, FloatArray, ComplexArray]]
"""Reads a recording, and gives bands: their frequencies, each channel's power, and its product
with the first channel."""


class AnyArray(ABC):
    """What every array has. Get one from `load_array` or `array_from_positions`."""

    name: str
    kind: ClassVar[str]

    matched: ClassVar[bool] = False
    """Whether its capsules are alike and dense enough to check each against a smooth field."""

    locates_by_onsets: ClassVar[bool] = False
    """Whether it tells a talker from the floor's echo so poorly that only time can part them."""

    device_channels: tuple[int, ...] | None = None
    """How many channels its device writes, and then the place from 0 of the first, or of each."""

    @property
    @abstractmethod
    def sensors(self) -> int:
        """The number of sensors. One may record several channels."""

    @property
    def channels(self) -> int:
        """The number of signals that the array records."""
        return self.sensors

    @property
    @abstractmethod
    def outer_radius(self) -> float:
        """The radius of a sphere about the origin that holds the whole array."""

    @property
    @abstractmethod
    def max_order(self) -> int:
        """The highest order of a pattern that the array can follow."""

    @abstractmethod
    def aliasing_frequency(self, speed_of_sound: float = SPEED_OF_SOUND) -> float:
        """The frequency in Hz above which the sensors lie too far apart to sample the field."""

    @abstractmethod
    def clearance(self, points: FloatArray) -> FloatArray:
        """How far each of `points` is from the array, in metres."""

    @abstractmethod
    def require_clear(self, what: str, points: FloatArray) -> None:
        """Refuse `points` at which no source can be."""

    @abstractmethod
    def lead(self, points: FloatArray) -> FloatArray:
        """By how many metres sound from `points` reaches the array before it reaches the centre."""

    @abstractmethod
    def without(self, channels: Sequence[int]) -> Self:
        """The array without the sensors that record the given channels, counted from 0."""

    @abstractmethod
    def _channels(self, sources: FloatArray, k: FloatArray, impedance: float) -> ComplexArray:
        """`transfer`, for checked points and wavenumbers."""

    def transfer(
        self,
        points: ArrayLike,
        frequencies: ArrayLike,
        *,
        speed_of_sound: float = SPEED_OF_SOUND,
        density: float = DENSITY,
    ) -> ComplexArray:
        """The channels for unit sources at `points`, shape (..., frequencies, channels)."""
        sources = as_points("points", points)
        self.require_clear("a source", sources)
        c = sound_speed(speed_of_sound)
        k = 2 * np.pi * frequency_axis(frequencies) / c
        return self._channels(sources, k, positive("density", density) * c)

    def diffuse_covariance(
        self, f: FloatArray, distance: float, degree: float, mixing: FloatArray, **air: float
    ) -> ComplexArray:
        """E[x·xᴴ] of the signals x = channels · `mixing`, shape (frequencies, signals, signals).

        Unrelated sources all around at `distance` together make 1 Pa at the centre. The average
        over directions is exact up to harmonics of `degree`. `air` is as in `transfer`.
        """
        directions, areas = quadrature(degree)
        covariance = np.zeros((f.size, mixing.shape[1], mixing.shape[1]), complex)
        step = max(VALUES_AT_ONCE // max(f.size * self.channels, 1), 1)
        for part in (slice(at, at + step) for at in range(0, len(areas), step)):
            signals = self.transfer(distance * directions[part], f, **air) @ mixing
            signals = np.ascontiguousarray(signals.transpose(1, 2, 0))
            covariance += (signals * areas[part]) @ signals.conj().swapaxes(1, 2)
        covariance *= (4 * np.pi * distance) ** 2
        return covariance

    @property
    def is_velocity(self) -> NDArray[np.bool_]:
        """For each channel, whether it is a velocity in m/s and not a pressure in Pa."""
        return np.zeros(self.channels, bool)

    def pascals(self, impedance: float) -> FloatArray:
        """The factor that puts each channel in pascals: the impedance ρc for a velocity, or 1."""
        return np.where(self.is_velocity, impedance, 1.0)

    @property
    def pulse_length(self) -> float:
        """How far sound travels, in metres, while one pulse is heard somewhere on the array."""
        return 3 * self.outer_radius

    def channels_without(self, channels: Sequence[int]) -> list[int]:
        """The channels, from 0, that remain without the sensors that record the given ones."""
        gone = {whole("a channel", each, 0, self.channels - 1) % self.sensors for each in channels}
        return [each for each in range(self.channels) if each % self.sensors not in gone]

    def high_passes(self, delay: float) -> list[tuple[NDArray[np.integer], Rational]]:
        """Groups of channels, each with a filter that keeps it finite towards 0 Hz.

        The source is `delay` seconds from the centre. A pressure needs no such filter.
        """
        return [(np.arange(self.channels), UNFILTERED)]

    @property
    def ambiguity(self) -> str | None:
        """What sounds the same: each "side" of a flat array, or a whole "cone" about a line."""
        return None

    def representative(self, points: FloatArray) -> FloatArray:
        """For each point, one fixed choice among all the points that sound the same."""
        return points

    def cosines(self, points: FloatArray, others: FloatArray) -> FloatArray:
        """cos Θ between points and `others`, in the angles that the array can tell."""
        first, second = (self.representative(each) for each in (points, others))
        first, second = (
            each / np.linalg.norm(each, axis=-1)[..., None] for each in (first, second)
        )
        return np.clip(first @ second.T, -1, 1)

    def doubt_about(self, focus: FloatArray) -> str | None:
        """A warning, if it is not known how sound from there reaches the array."""
        return None

    @property
    def hears_range(self) -> bool:
        """Whether its channels depend on a source's range, beyond level and delay."""
        return True

    def locating_frequency(self, speed_of_sound: float) -> float:
        """The highest frequency in Hz that helps to find a source."""
        return self.aliasing_frequency(speed_of_sound)

    def reduction(self, order: int) -> FloatArray:
        """Orthonormal columns that mix the channels to few signals, which still hold `order`."""
        chosen = np.random.default_rng(0).permutation(self.channels)[: 2 * (order + 1) ** 2 + 14]
        return np.eye(self.channels)[:, np.sort(chosen)]

    def neighbours(self, within: float) -> NDArray[np.bool_]:
        """Which channels are plain microphones less than `within` metres apart, as a matrix."""
        return np.zeros((self.channels, self.channels), bool)

    @property
    def least_levels(self) -> FloatArray:
        """How quiet a healthy channel can be, beside a typical one.

        A velocity sensor that is side-on to the only source is quiet, and not dead.
        """
        return np.where(self.is_velocity, 1e-3, 1)

    def as_simulated(self) -> Self:
        """The array whose `transfer` a simulated recording has."""
        return self

    def as_recorded(self, spectra: Spectra, distance: float) -> Self:
        """The array as a recording shows it to be, with its main source `distance` metres away."""
        return self

    @property
    def is_nominal(self) -> bool:
        """False if `as_recorded` found a response that a beam's design does not know of."""
        return True


class ModalArray(AnyArray):
    """An array whose channels give the field's spherical harmonics, as the paper's method needs."""

    radius: float
    """Where the harmonics are measured, in metres from the centre."""

    @abstractmethod
    def quantities(self, impedance: float) -> dict[Quantity, tuple[float, ...]]:
        """What the array measures, each as a gain for each run of `sensors` channels."""

    @abstractmethod
    def encoder(self, order: int) -> FloatArray:
        """The matrix from sensor values to harmonic coefficients, shape ((order + 1)², sensors)."""

    def reduction(self, order: int) -> FloatArray:
        return np.kron(np.eye(self.channels // self.sensors), orth(self.encoder(order).T))

    @property
    def outer_radius(self) -> float:
        """The radius beyond which a source or a focus must lie."""
        return self.radius

    def lead(self, points: FloatArray) -> FloatArray:
        return np.full(points.shape[:-1], self.radius)

    def clearance(self, points: FloatArray) -> FloatArray:
        return np.linalg.norm(points, axis=-1) - self.outer_radius

    def require_clear(self, what: str, points: FloatArray) -> None:
        self.require_outside(what, np.linalg.norm(points, axis=-1))

    def require_outside(self, what: str, distances: ArrayLike) -> FloatArray:
        """`distances` in metres, if they all lie beyond the array."""
        checked = np.asarray(distances, dtype=float)
        if not self.outer_radius and not checked.all():
            raise ValueError(f"{what} is at the centre, where it has no direction. Move it out.")
        if (checked <= self.outer_radius * (1 + 1e-9)).any():
            raise ValueError(
                f"{what} at {checked.min():g} m from the centre is inside the array, whose radius "
                f"is {self.outer_radius:g} m. Move it outside."
            )
        return checked


def require_array(array: object) -> AnyArray:
    """`array`, if it is one, and not its name or its positions."""
    if not isinstance(array, AnyArray):
        what = repr(array) if isinstance(array, str) else type(array).__name__
        raise ValueError(f"array must come from load_array or array_from_positions, not be {what}.")
    return array
