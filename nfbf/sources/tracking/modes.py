"""Kernel density modes: the places at which direction estimates cluster.

After Parzen, "On estimation of a probability density function and mode", 1962.
"""

import numpy as np
from numpy.typing import NDArray

from nfbf_core.arrays import AnyArray
from nfbf_core.common import FloatArray

from ..doa.field import Field
from ..doa.grid import audible_axes
from ..doa.srp import Estimates

APART_DEG = 20.0
"""Two people sit at least this far apart, and one who leans about stays within it."""

SCATTER_DEG = 8.0
"""About how widely one talker's estimates scatter. It is the width of every kernel."""

_APART_RANGES = 1.3  # as a ratio, for one who sits behind another
_HEARD_DIFFERENCE = 0.25  # the share of a source's power that the model of another place misses
_COMPARED_BINS = 16

Indices = NDArray[np.integer]


def bearings(array: AnyArray, points: FloatArray) -> FloatArray:
    """What the array hears of each point's direction, scaled so that distances are about degrees.

    A flat array hears little of the elevation near its plane, and a line little near its axis.
    """
    directions = points / np.linalg.norm(points, axis=-1, keepdims=True)
    return np.degrees(directions @ audible_axes(array).T)


def is_near(array: AnyArray, point: FloatArray, others: FloatArray) -> bool:
    """Whether any of `others` is too near in bearing to be somebody else."""
    offsets = bearings(array, np.reshape(others, (-1, 3))) - bearings(array, point)
    return bool((np.linalg.norm(offsets, axis=1) <= APART_DEG).any())


def kernel(degrees: FloatArray) -> FloatArray:
    """From 1 down to 0: how likely an estimate so far from a talker is to be theirs."""
    return np.exp(-0.5 * (degrees / SCATTER_DEG) ** 2)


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


def modes(field: Field, estimates: Estimates) -> list[Indices]:
    """The estimates around each peak of their density, highest first. Strays belong to none."""
    if not len(estimates):
        return []
    points, which = np.unique(estimates.points, axis=0, return_inverse=True)
    apart = separations(field, points)
    density = kernel(APART_DEG * apart) @ np.bincount(which, estimates.weights)
    peaks: list[int] = []
    for point in np.argsort(-density, kind="stable"):
        is_summit = density[point] >= density[APART_DEG * apart[point] < 1.5 * SCATTER_DEG].max()
        if is_summit and (apart[point, peaks] >= 1).all():
            peaks.append(point)
    nearest, within = apart[peaks].argmin(axis=0)[which], apart[peaks].min(axis=0)[which] < 1
    return [np.flatnonzero(within & (nearest == peak)) for peak in range(len(peaks))]


def centre(estimates: Estimates) -> FloatArray:
    """The middle of a cluster. Echoes pull some estimates far off, so it takes medians."""
    ranges = np.linalg.norm(estimates.points, axis=1, keepdims=True)
    directions = estimates.points / ranges
    middle = np.average(directions, axis=0, weights=estimates.weights)
    for _ in range(10):  # Weiszfeld's geometric median, softened by the grid's step
        pull = estimates.weights / np.hypot(np.linalg.norm(directions - middle, axis=1), 0.08)
        middle = np.average(directions, axis=0, weights=pull)
    return middle / np.linalg.norm(middle) * np.median(ranges)
