"""Continuous-time filters: what a beamformer hands to an engine."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from .._released import moved_member
from ..common import ComplexArray, FloatArray, frequency_axis
from .crossovers import Crossovers


class Design(Protocol):
    """What an engine may ask of whoever designed its filters, to learn what an error costs."""

    @property
    def channel_noise(self) -> FloatArray:
        """The level of each channel when every sensor adds unit noise."""

    def channel_weights(self, frequencies: ArrayLike) -> ComplexArray:
        """The exact gain from each channel to the output, shape (frequencies, channels)."""

    def probes(self, frequencies: FloatArray) -> ComplexArray:
        """Typical inputs, shape (inputs, frequencies, channels). The wanted one comes out as 1."""


@dataclass(frozen=True, eq=False)
class Rational:
    """gain · Π(s − zeros) / Π(s − poles), with as many zeros as poles, all poles distinct."""

    zeros: ComplexArray
    poles: ComplexArray
    gain: float = 1.0

    __getattr__ = moved_member

    def response(self, frequencies: ArrayLike) -> ComplexArray:
        """The value at s = 2πi·f."""
        s = 2j * np.pi * frequency_axis(frequencies)[:, None]
        return self.gain * np.prod((s - self.zeros) / (s - self.poles), axis=-1)


@dataclass(frozen=True, eq=False)
class Filter:
    """H(s) = plain(s) + s · derivative(s). The two parts have the same poles."""

    plain: Rational
    derivative: Rational

    @property
    def poles(self) -> ComplexArray:
        """The poles in s, in 1/s."""
        return self.plain.poles

    def response(self, frequencies: ArrayLike) -> ComplexArray:
        """The value at s = 2πi·f."""
        f = frequency_axis(frequencies)
        return self.plain.response(f) + 2j * np.pi * f * self.derivative.response(f)


@dataclass(frozen=True, eq=False)
class Mixer:
    """A matrix from channels to signals, in two steps that together take less work."""

    steering: FloatArray
    """Shape (rows, sensors). The channels come in runs of `sensors`, all steered alike."""

    gains: FloatArray
    """Each signal's share of each steered run, shape (signals, rows, runs)."""

    @staticmethod
    def of(mixing: FloatArray) -> "Mixer":
        """A matrix of shape (signals, channels), in one step."""
        return Mixer(mixing, np.eye(len(mixing))[..., None])

    @cached_property
    def mixing(self) -> FloatArray:
        """Shape (signals, channels)."""
        return (self.gains.swapaxes(1, 2) @ self.steering).reshape(len(self.gains), -1)


@dataclass(frozen=True, eq=False)
class FilterBank(Mixer):
    """channels ──mixing──▶ signals ──one filter each──▶ sum."""

    filters: tuple[Filter, ...]

    crossovers: Crossovers
    """In series with the filters."""

    beam: Design

    def probe(self, frequencies: FloatArray) -> ComplexArray:
        """The signals that test sources make, shape (sources, frequencies, signals).

        The wanted source leaves the exact filters with magnitude 1.
        """
        return self.beam.probes(frequencies) @ self.mixing.T

    @property
    def noise(self) -> FloatArray:
        """The level of each signal when every sensor adds unit noise."""
        return np.linalg.norm(self.mixing * self.beam.channel_noise, axis=1)

    def response(self, frequencies: ArrayLike) -> ComplexArray:
        """The exact filters, shape (frequencies, signals)."""
        f = frequency_axis(frequencies)
        radial = np.stack([each.response(f) for each in self.filters], axis=-1)
        return radial * self.crossovers.response(f)

    @property
    def poles(self) -> ComplexArray:
        """The poles of all filters, in 1/s."""
        return np.concatenate([self.crossovers.poles, *(each.poles for each in self.filters)])
