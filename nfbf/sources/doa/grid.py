"""The places that an estimate can name: all directions, and on a large array ranges too."""

import numpy as np
from scipy.linalg import null_space

from nfbf_core.arrays import AnyArray
from nfbf_core.common import FloatArray
from nfbf_core.coordinates import spiral

from .field import Field

_COARSEST_STEP = np.radians(5)
_NEAREST = 0.2  # m from the centre; nobody speaks from nearer
_CLEARANCE = 0.1  # m from the array, likewise
_MOST_POINTS = 3000  # this bounds the time and the memory of a very large array


def audible_axes(array: AnyArray) -> FloatArray:
    """Orthonormal rows along which the array hears direction: 1 for a line, 2 if flat, or 3."""
    probes = 1e6 * spiral(200)
    unheard = (probes - array.representative(probes)) / 1e6
    return null_space(unheard, rcond=1e-3).T


def _directions(array: AnyArray, step: float) -> FloatArray:
    """Unit vectors about `step` radians apart, of which no two sound the same."""
    axes = audible_axes(array)
    if len(axes) == 1:
        angles = np.linspace(0, np.pi, round(np.pi / step) + 1)[:, None]
        return np.cos(angles) * axes[0] + np.sin(angles) * null_space(axes)[:, 0]
    directions = spiral(round(4 * np.pi / step**2))
    if len(axes) == 2:
        return directions[directions @ null_space(axes)[:, 0] >= 0]
    return directions


def grid(field: Field) -> FloatArray:
    """Points so close together that a step changes the phase at the array's edge by about 90°.

    The ranges are even in 1/r, since the curvature of a wavefront is.
    """
    array, radius = field.array, max(field.array.outer_radius, 1e-3)
    wavelength = field.speed_of_sound / (0.7 * field.f[-1])  # in the upper part of the band
    while True:
        curvature_step = wavelength / (2 * radius**2)
        ranges = 1 / np.arange(1 / field.far, 1 / _NEAREST, curvature_step)
        directions = _directions(array, min(wavelength / (4 * radius), _COARSEST_STEP))
        points = (ranges[:, None, None] * directions).reshape(-1, 3)
        points = array.representative(points[array.clearance(points) > _CLEARANCE])
        if len(points) <= _MOST_POINTS:
            return points
        wavelength *= 1.2
