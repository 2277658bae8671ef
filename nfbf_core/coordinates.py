"""Points in metres from the array's centre, and the angles that people give for them."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import lebedev_rule

from .common import FloatArray, finite_array


def spherical(
    distance: ArrayLike, colatitude_deg: ArrayLike = 0.0, azimuth_deg: ArrayLike = 0.0
) -> FloatArray:
    """Points from a distance and two angles. The three arguments broadcast.

    Parameters
    ----------
    distance
        In metres from the array's centre.
    colatitude_deg
        Down from +z, so the horizon is at 90°. It is not elevation.
    azimuth_deg
        From +x towards +y.

    Returns
    -------
    x, y, z in metres, shape (..., 3).

    Examples
    --------
    >>> import nfbf_core as nf
    >>> nf.spherical(2, colatitude_deg=90, azimuth_deg=90).round(3)
    array([0., 2., 0.])
    """
    r = finite_array("distance", distance)
    colatitude = finite_array("colatitude_deg", colatitude_deg)
    if (r < 0).any():
        raise ValueError(f"distance must not be negative, but is {r.min():g} m.")
    outside = colatitude[(colatitude < -1e-9) | (colatitude > 180 + 1e-9)]
    if outside.size:
        raise ValueError(
            f"colatitude_deg must be from 0 (up) to 180 (down), not {outside[0]:g}. "
            "For an elevation, use 90 minus the elevation."
        )
    theta, phi = np.radians(colatitude), np.radians(finite_array("azimuth_deg", azimuth_deg))
    x, y = r * np.sin(theta) * np.cos(phi), r * np.sin(theta) * np.sin(phi)
    return np.stack(np.broadcast_arrays(x, y, r * np.cos(theta)), axis=-1)


def to_spherical(points: ArrayLike) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The inverse of `spherical`.

    Parameters
    ----------
    points
        x, y, z in metres, shape (..., 3).

    Returns
    -------
    The distance in metres, the colatitude in degrees, and the azimuth in degrees from 0 to 360.
    """
    x, y, z = np.moveaxis(as_points("points", points), -1, 0)
    across = np.hypot(x, y)
    return (
        np.hypot(across, z),
        np.degrees(np.arctan2(across, z)),
        np.degrees(np.arctan2(y, x)) % 360,
    )


def great_circle(
    through: ArrayLike, angles_deg: ArrayLike, azimuth_deg: float | None = None
) -> FloatArray:
    """Points as far from the centre as `through`, in the vertical plane that holds it.

    Parameters
    ----------
    through
        x, y, z in metres, such as a focus.
    angles_deg
        How far each point is turned away from it. Positive angles raise the colatitude.
    azimuth_deg
        Every vertical plane holds a point on the z axis, and this picks one.

    Returns
    -------
    x, y, z in metres, shape (angles, 3).
    """
    distance, colatitude, azimuth = to_spherical(through)
    if azimuth_deg is None:
        azimuth_deg = float(azimuth) if 1e-9 < colatitude < 180 - 1e-9 else 0.0
    theta = np.radians(colatitude + finite_array("angles_deg", angles_deg))[..., None]
    return distance * (np.sin(theta) * spherical(1, 90, azimuth_deg) + np.cos(theta) * [0, 0, 1])


def spiral(count: int) -> FloatArray:
    """`count` nearly evenly spread unit vectors: a Fibonacci spiral."""
    index = np.arange(count)
    colatitude = np.degrees(np.arccos(1 - (2 * index + 1) / count))
    return spherical(1, colatitude, 180 * (3 - np.sqrt(5)) * index)


def quadrature(degree: float) -> tuple[FloatArray, FloatArray]:
    """Unit vectors, and shares that sum to 1, which average harmonics up to `degree` exactly.

    They are a Lebedev rule, and the finest of those has degree 131.
    """
    directions, areas = lebedev_rule(int(np.clip(degree // 6 * 6 + 5, 5, 131)))
    return directions.T, areas / (4 * np.pi)


def as_points(name: str, points: ArrayLike) -> FloatArray:
    """`points` as a finite array of shape (..., 3)."""
    checked = finite_array(name, points)
    if checked.shape[-1:] != (3,):
        raise ValueError(f"{name} must be x, y, z in metres, shape (..., 3), not {checked.shape}.")
    return checked
