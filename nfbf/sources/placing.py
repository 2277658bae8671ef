"""From the votes' grid to a talker's exact place."""

import numpy as np

from .candidates import Candidate
from .match import Match
from .search import capacity, refine, shows_range
from .seats import APART_DEG

_UNEXPLAINED_IN_A_ROOM = 0.2  # of the power, or more; with no echoes it is under 0.05


def place_by_onsets(talker: Candidate, onsets: Match) -> None:
    """Move a talker off the votes' grid, to the point that explains their onsets best.

    A flat array hears elevation poorly. In a room, the ceiling's echo lifts this point, and the
    votes' median sinks towards the array's plane by about as much. So it takes their middle.
    """
    if onsets.silent:
        return
    point = refine(onsets, talker.point, onsets.signatures([]))
    if onsets.array.cosines(point[None], talker.point)[0] < np.cos(np.radians(2 * APART_DEG)):
        return
    talker.shows_range = shows_range(onsets, point, [])
    if onsets.array.ambiguity == "side" and not talker.shows_range:
        echoes = min(onsets.unexplained(onsets.signatures([point])) / _UNEXPLAINED_IN_A_ROOM, 1)
        ends = onsets.array.representative(np.array([point, talker.point]))
        point = [1, echoes] @ (ends / np.linalg.norm(ends, axis=1, keepdims=True))
    talker.point = point


def place_together(candidates: list[Candidate], everything: Match) -> None:
    """Where there are hardly any echoes, fit all sources to the whole sound at once.

    That leaves so little unexplained that it shows the slight curvature of a distant wavefront.
    """
    points = [each.point for each in candidates]
    if not 0 < len(points) <= capacity(everything) or any(
        each.path is not None for each in candidates
    ):
        return
    if everything.unexplained(everything.signatures(points)) > _UNEXPLAINED_IN_A_ROOM:
        return
    for index in [*range(len(points))] * 2:
        others = everything.signatures(points[:index] + points[index + 1 :])
        points[index] = refine(everything, points[index], others)
    for index, candidate in enumerate(candidates):
        if shows_range(everything, points[index], points[:index] + points[index + 1 :]):
            candidate.point, candidate.shows_range = points[index], True
