"""Measures of a beam, or of the stream that runs it."""

import numpy as np
from numpy.typing import ArrayLike

from ._released import moved_names
from .beam import Beam, require_beam
from .common import ComplexArray, FloatArray, frequency_axis
from .coordinates import quadrature
from .engines import Stream

__getattr__ = moved_names(__name__)


def db(values: ArrayLike) -> FloatArray:
    """20·log₁₀ of a magnitude, with −400 dB standing in for zero.

    Parameters
    ----------
    values
        Amplitudes, real or complex, of any shape.

    Returns
    -------
    Their levels in dB, in the same shape.
    """
    return 20 * np.log10(np.maximum(np.abs(values), 1e-20))


def _weights(beam: Beam | Stream, f: FloatArray) -> tuple[Beam, ComplexArray]:
    """The design, and the channel weights of either a design or a stream."""
    design = beam.beam if isinstance(beam, Stream) else require_beam(beam)
    return design, beam.channel_weights(f)


def _over_all_directions(beam: Beam | Stream, f: FloatArray, distance: float | None) -> FloatArray:
    """The power from the focus over the mean from sources at `distance`, as loud at the centre."""
    design, weights = _weights(beam, f)
    distance, array = distance or design.distance, design.array
    # The power pattern has twice the order of the field, which reaches k·r_s and a little more.
    reach = 2 * np.pi * f.max(initial=0) * array.outer_radius / design.speed_of_sound
    directions, areas = quadrature(max(2 * max(reach, array.max_order) + 12, 29))
    power = areas @ abs(design.response_of(weights, distance * directions, f) * distance) ** 2
    wanted = design.response_of(weights, design.focus, f)[0] * design.distance
    return db(wanted) - 10 * np.log10(power)


def directivity_index(beam: Beam | Stream, frequencies: ArrayLike) -> FloatArray:
    """The power from the focus over its mean from all directions at the same range, in dB.

    Parameters
    ----------
    beam
        A design, or a stream of one.
    frequencies
        In Hz: a number, or a flat list.

    Returns
    -------
    A value in dB for each frequency.
    """
    return _over_all_directions(beam, frequency_axis(frequencies), None)


def diffuse_rejection(beam: Beam | Stream, frequencies: ArrayLike) -> FloatArray:
    """The power from the focus over the mean from sources all around at 3 m, in dB.

    Each is as loud at the centre as the focus. Reverberation arrives much like that.

    Parameters
    ----------
    beam
        A design, or a stream of one.
    frequencies
        In Hz: a number, or a flat list.

    Returns
    -------
    A value in dB for each frequency.
    """
    f = frequency_axis(frequencies)
    return _over_all_directions(beam, f, _weights(beam, f[:1])[0].diffuse_range)


def own_share(beam: Beam | Stream, frequencies: ArrayLike) -> FloatArray:
    """The gain in dB for a source straight behind the focus, at five times its range, beyond 1/r.

    Any microphone gets 14 dB from that distance alone. This is what the beam adds.

    Parameters
    ----------
    beam
        A design, or a stream of one.
    frequencies
        In Hz: a number, or a flat list.

    Returns
    -------
    A value in dB for each frequency.
    """
    f = frequency_axis(frequencies)
    design, weights = _weights(beam, f)
    near, far = design.response_of(weights, np.outer([1, 5], np.asarray(design.focus)), f)
    return db(5 * far) - db(near)


def white_noise_gain(beam: Beam | Stream, frequencies: ArrayLike) -> FloatArray:
    """The squared gain at the focus over the summed squared channel weights, in dB.

    Velocities count as ρc·v. One microphone at the centre has 0 dB; less means more noise.

    Parameters
    ----------
    beam
        A design, or a stream of one.
    frequencies
        In Hz: a number, or a flat list.

    Returns
    -------
    A value in dB for each frequency.
    """
    f = frequency_axis(frequencies)
    design, weights = _weights(beam, f)
    gain = design.response_of(weights, design.focus, f)[0] * 4 * np.pi * design.distance
    return db(gain) - db(np.linalg.norm(weights * design.channel_noise, axis=1))


def whole_delay(stream: Stream, frequencies: ArrayLike) -> FloatArray:
    """A stream's group delay at the focus in seconds, from the first arrival, latency included.

    Parameters
    ----------
    stream
        From a beam's `stream`.
    frequencies
        In Hz, below half the sample rate.

    Returns
    -------
    Seconds, for each frequency.
    """
    if not isinstance(stream, Stream):
        raise ValueError(f"stream must be a beam's stream, not {type(stream).__name__}.")
    beam, f, step = stream.beam, frequency_axis(frequencies), 1e-3
    lower = np.maximum(f - step, step)
    below, above = (stream.response(beam.focus, each)[0] for each in (lower, lower + step))
    travel = beam.distance / beam.speed_of_sound - beam.lead
    turn = np.angle(below / above * np.exp(-2j * np.pi * step * travel))
    return turn / (2 * np.pi * step) + stream.latency / stream.sample_rate
