"""The channels as the fitted and the adaptive beam see them: in pascals, and finite at 0 Hz."""

import numpy as np
from numpy.typing import NDArray

from nfbf_core.arrays import AnyArray
from nfbf_core.beam import SPEECH_BAND, Beam
from nfbf_core.common import ComplexArray, FloatArray, whole
from nfbf_core.engines.filters import Rational

_MOST_CHANNELS = 512  # a solve takes their cube, at every frequency


def require_solvable(array: AnyArray, rate: float) -> None:
    """Refuse at once what a fitted or an adaptive beam would refuse later."""
    whole(f"the channels of {array.name}", array.channels, 1, _MOST_CHANNELS)
    whole("the sample rate", round(rate), 1000, 384000)


def require_few_channels(beam: Beam) -> None:
    """Refuse an array that is too large to solve for."""
    whole(f"the channels of {beam.array.name}", beam.array.channels, 1, _MOST_CHANNELS)


def high_passes(beam: Beam) -> list[tuple[NDArray[np.integer], Rational]]:
    """Groups of channels, each with the filter that keeps it finite towards 0 Hz."""
    return beam.array.high_passes(beam.distance / beam.speed_of_sound)


def channel_gains(beam: Beam, f: FloatArray) -> ComplexArray:
    """What makes each channel a finite pressure, shape (frequencies, channels)."""
    gains = np.tile(1 / beam.channel_noise, (f.size, 1)).astype(complex)
    for channels, high_pass in high_passes(beam):
        gains[:, channels] *= high_pass.response(f)[:, None]
    return gains


def quadrature_degree(beam: Beam, order: int) -> float:
    """The degree of a rule with enough directions to average a beam of `order` over the sphere."""
    kr = 2 * np.pi * SPEECH_BAND[1] * beam.array.outer_radius / beam.speed_of_sound
    for_power_pattern = 2 * max(kr, order) + 10
    more_than_the_weights = 3 * beam.array.channels**0.5  # degree n has about n²/3 directions
    return max(for_power_pattern, more_than_the_weights, 29)


def diffuse_covariance(beam: Beam, f: FloatArray, order: int) -> ComplexArray:
    """The array's `diffuse_covariance`, after `channel_gains`."""
    covariance = beam.array.diffuse_covariance(
        f,
        beam.diffuse_range,
        quadrature_degree(beam, order),
        np.eye(beam.array.channels),
        speed_of_sound=beam.speed_of_sound,
        density=beam.density,
    )
    gains = channel_gains(beam, f)
    return gains[:, :, None] * covariance * gains.conj()[:, None, :]
