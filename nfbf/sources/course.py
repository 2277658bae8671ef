"""Where a source is at any time, and how far its file is turned down."""

from collections.abc import Sequence

import numpy as np

from nfbf_core.common import FloatArray
from nfbf_core.coordinates import spherical

from .activity.spans import bridged
from .source import Source, Turn

BETWEEN_TURNS_DB = -40.0

# A turn's first and last sounds are often too soft to find, so the gate is open a little longer.
_EARLY = 0.3  # s
_LATE = 0.35  # s
_RAMP = 0.1  # s


def points_at(source: Source, times: FloatArray) -> FloatArray:
    """x, y, z for each time. A walker is taken to keep the range of the `focus`."""
    if source.path is None:
        return np.tile(source.position, (len(times), 1))
    moments, colatitudes, azimuths = np.transpose(source.path)
    azimuths = np.unwrap(azimuths, period=360)
    angles = (np.interp(times, moments, each) for each in (colatitudes, azimuths))
    return spherical(source.focus[0], *angles)


def _openness(turns: Sequence[Turn], times: FloatArray) -> FloatArray:
    held = bridged([(start - _EARLY, end + _LATE) for start, end in turns], 2 * _RAMP)
    if not held:
        return np.zeros(len(times))
    corners = [(start - _RAMP, start, end, end + _RAMP) for start, end in held]
    return np.interp(times, np.ravel(corners), [0, 1, 1, 0] * len(held))


def openness(source: Source, times: FloatArray) -> FloatArray:
    """1 in and around the source's turns, and 0 between them, with ramps."""
    return _openness(source.turns, times)


def gain_around(turns: Sequence[Turn], times: FloatArray) -> FloatArray:
    """The gain that turns a file down between `turns`."""
    closed = 10 ** (BETWEEN_TURNS_DB / 20)
    return closed + (1 - closed) * np.sin(np.pi / 2 * _openness(turns, times)) ** 2


def gate(source: Source, times: FloatArray) -> FloatArray:
    """`gain_around` the source's turns."""
    return gain_around(source.turns, times)
