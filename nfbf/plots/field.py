"""A map of power in a plane, with the array drawn in."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.tri import Triangulation
from numpy.typing import ArrayLike

from nfbf_core.arrays import AnyArray
from nfbf_core.arrays.free_air import OpenArray
from nfbf_core.common import FloatArray, finite_array, positive
from nfbf_core.coordinates import as_points

from .style import COLOURS

_STEPS = 20  # of colour


def draw_array(axes: Axes, array: AnyArray, basis: FloatArray) -> None:
    """The array as seen along the normal of `basis`, shape (2, 3): its microphones, or its disc."""
    look: dict[str, Any] = {
        "facecolor": "0.85",
        "edgecolor": "black",
        "label": "Array",
        "zorder": 3,
    }
    if isinstance(array, OpenArray):
        x, y = basis @ array.positions.T
        axes.scatter(x, y, s=14, linewidth=0.6, **look)
    elif array.outer_radius:
        axes.add_patch(Circle((0, 0), array.outer_radius, **look))
    else:
        axes.scatter([0], [0], s=30, **look)


def _flattened(points: FloatArray, power: FloatArray) -> tuple[list[int], FloatArray, FloatArray]:
    """The two axes along which the points spread most, and the greatest power at each place."""
    shown = sorted(np.argsort(-np.ptp(points, axis=0), kind="stable")[:2].tolist())
    places, owners = np.unique(points[:, shown].round(6) + 0.0, axis=0, return_inverse=True)
    if np.linalg.matrix_rank(places - places[0], tol=1e-5) < 2:
        raise ValueError(
            "the points lie on a line, and a map needs a plane. Plot the power itself."
        )
    greatest = np.zeros(len(places))
    np.maximum.at(greatest, owners.ravel(), power)
    return shown, places, greatest


def field_map(
    power: ArrayLike,
    points: ArrayLike,
    array: AnyArray,
    *,
    range_db: float = 20.0,
    sources: ArrayLike | None = None,
    axes: Axes | None = None,
) -> Figure:
    """Draw the result of `power_map`, in dB relative to its peak.

    The picture's axes are the two of x, y and z along which the points spread most. A volume shows
    the greatest power along the third.

    Parameters
    ----------
    power
        Shape (points,), or (windows, points), of which the mean is drawn.
    points, array
        Those that the map was made for.
    range_db
        How far the colours reach below the peak.
    sources
        Points to mark, such as the true places of the talkers.
    axes
        Where to draw. By default in a new figure.
    """
    places, values = as_points("points", points).reshape(-1, 3), finite_array("power", power)
    if values.ndim not in (1, 2) or values.shape[-1] != len(places) or not values.size:
        raise ValueError(f"power has shape {values.shape}, but there are {len(places)} points.")
    if not values.max() > 0 or values.min() < 0:
        raise ValueError("power must not be in dB, nor be zero everywhere.")
    shown, flat, greatest = _flattened(places, np.atleast_2d(values).mean(axis=0))
    levels_db = 10 * np.log10(greatest / greatest.max() + 1e-30)

    axes = axes or plt.subplots(figsize=(5.6, 4.6), layout="constrained")[1]
    mesh = Triangulation(*flat.T)
    middles = np.linalg.norm(flat[mesh.triangles].mean(axis=1), axis=1)
    mesh.set_mask(middles < np.linalg.norm(flat, axis=1).min())  # a gap about the array stays empty
    steps = np.linspace(-positive("range_db", range_db), 0, _STEPS + 1)
    picture = axes.tricontourf(mesh, levels_db, steps, extend="min")
    draw_array(axes, array, np.eye(3)[shown])
    if sources is not None:
        marks = as_points("sources", sources).reshape(-1, 3)[:, shown]
        axes.plot(*marks.T, "o", color=COLOURS[1], mec="white", label="Sources")
    axes.set(xlabel=f"{'xyz'[shown[0]]} (m)", ylabel=f"{'xyz'[shown[1]]} (m)", aspect=1)
    axes.legend(loc="lower right", handlelength=0.8)
    figure = axes.get_figure(root=True)
    assert figure
    figure.colorbar(picture, ax=axes, label="Power (dB re the peak)", ticks=steps[::5], shrink=0.9)
    return figure
