"""Seats: the places at which votes pile up."""

import numpy as np
from numpy.typing import NDArray

from nfbf_core.arrays import AnyArray
from nfbf_core.common import FloatArray

from .field import Field
from .grid import audible_axes
from .votes import Votes

APART_DEG = 20.0
"""Two people sit at least this far apart, and one who leans about stays within it."""

_APART_RANGES = 1.3  # the same for one who sits behind another, as a ratio
_HEARD_DIFFERENCE = 0.25  # the share of a source's power that the model of another place misses
_COMPARED_BINS = 16
_KERNEL = 0.4  # of the distance between two seats: about how widely one talker's votes scatter

Indices = NDArray[np.integer]


def bearings(array: AnyArray, points: FloatArray) -> FloatArray:
    """What the array hears of each point's direction, scaled so that distances are about degrees.

    A flat array hears little of the elevation near its plane, and a line little near its axis.
    """
    directions = points / np.linalg.norm(points, axis=-1, keepdims=True)
    return np.degrees(directions @ audible_axes(array).T)


def _distances(values: FloatArray) -> FloatArray:
    squares = np.sum(values**2, axis=1)
    return np.sqrt(np.maximum(squares[:, None] + squares - 2 * values @ values.T, 0))


def separations(field: Field, points: FloatArray) -> FloatArray:
    """For each pair of points, a distance that is 1 or more if they are two people's seats.

    That takes a clear difference of bearing. On a large array, a difference of range or of true
    angle will do, as far as the array can hear it.
    """
    ranges = np.linalg.norm(points, axis=1, keepdims=True)
    angles = np.degrees(points / ranges) / APART_DEG
    in_space = _distances(np.hstack([angles, np.log(ranges) / np.log(_APART_RANGES)]))
    signatures = field.signatures(points).astype(np.complex64)
    signatures = signatures[:: max(len(signatures) // _COMPARED_BINS, 1)]
    alike = sum(abs(each.conj().T @ each) ** 2 for each in signatures) / len(signatures)
    heard = np.sqrt(np.maximum(1 - alike, 0) / _HEARD_DIFFERENCE)
    by_bearing = _distances(bearings(field.array, points)) / APART_DEG
    return np.maximum(by_bearing, np.minimum(heard, in_space))


def piles(field: Field, votes: Votes) -> list[Indices]:
    """The votes around each peak of their density, highest peak first. Strays belong to none."""
    if not len(votes):
        return []
    points, which = np.unique(votes.points, axis=0, return_inverse=True)
    apart = separations(field, points)
    density = np.exp(-0.5 * (apart / _KERNEL) ** 2) @ np.bincount(which, votes.weights)
    peaks: list[int] = []
    for point in np.argsort(-density, kind="stable"):
        is_summit = density[point] >= density[apart[point] < 1.5 * _KERNEL].max()
        if is_summit and (apart[point, peaks] >= 1).all():
            peaks.append(point)
    nearest, within = apart[peaks].argmin(axis=0)[which], apart[peaks].min(axis=0)[which] < 1
    return [np.flatnonzero(within & (nearest == peak)) for peak in range(len(peaks))]


def centre(votes: Votes) -> FloatArray:
    """The point in the middle of a pile. Echoes pull some votes far off, so it takes medians."""
    ranges = np.linalg.norm(votes.points, axis=1, keepdims=True)
    directions = votes.points / ranges
    middle = np.average(directions, axis=0, weights=votes.weights)
    for _ in range(10):  # Weiszfeld's geometric median, softened by the grid's step
        pull = votes.weights / np.hypot(np.linalg.norm(directions - middle, axis=1), 0.08)
        middle = np.average(directions, axis=0, weights=pull)
    return middle / np.linalg.norm(middle) * np.median(ranges)
