"""From the grid of the direction estimates to a talker's exact place."""

import numpy as np

from nfbf_core.common import FloatArray

from .covariance_fit import CovarianceFit
from .pursuit import capacity, refine, shows_range

Place = tuple[FloatArray, bool]
"""A point, and whether the sound shows its range."""

_UNEXPLAINED_IN_A_ROOM = 0.2  # of the power, or more; with no echoes it is under 0.05


def place_by_onsets(start: FloatArray, onsets: CovarianceFit, within_deg: float) -> Place:
    """The point that explains a talker's onsets best, if that is near the `start` on the grid.

    A flat array hears elevation poorly. In a room, the ceiling's echo lifts this point, and the
    estimates' median sinks towards the array's plane by about as much. So it takes their middle.
    """
    if onsets.silent:
        return start, False
    point = refine(onsets, start, onsets.signatures([]))
    if onsets.array.cosines(point[None], start)[0] < np.cos(np.radians(within_deg)):
        return start, False
    has_range = shows_range(onsets, point, [])
    if onsets.array.ambiguity == "side" and not has_range:
        echoes = min(onsets.unexplained(onsets.signatures([point])) / _UNEXPLAINED_IN_A_ROOM, 1)
        ends = onsets.array.representative(np.array([point, start]))
        point = [1, echoes] @ (ends / np.linalg.norm(ends, axis=1, keepdims=True))
    return point, has_range


def place_together(places: list[Place], everything: CovarianceFit) -> list[Place]:
    """Where there are hardly any echoes, fit all sources to the whole sound at once.

    That leaves so little unexplained that it shows the slight curvature of a distant wavefront.
    """
    points = [point for point, _ in places]
    if not 0 < len(points) <= capacity(everything):
        return places
    if everything.unexplained(everything.signatures(points)) > _UNEXPLAINED_IN_A_ROOM:
        return places

    def others(index: int) -> list[FloatArray]:
        return points[:index] + points[index + 1 :]

    for index in [*range(len(points))] * 2:
        points[index] = refine(everything, points[index], everything.signatures(others(index)))
    return [
        (point, True) if shows_range(everything, point, others(index)) else places[index]
        for index, point in enumerate(points)
    ]
