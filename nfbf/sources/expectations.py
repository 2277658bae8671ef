"""What the user knows of who was there: how many, or in which seats."""

from collections.abc import Sequence

import numpy as np

from nfbf_core.common import FloatArray
from nfbf_core.coordinates import spherical, to_spherical

from .candidate import Candidate
from .doa.covariance_fit import CovarianceFit
from .doa.field import Field
from .doa.pursuit import GRID
from .doa.srp import Estimates
from .tracking.modes import APART_DEG, bearings, centre


def _degrees_off(field: Field, points: FloatArray, seats: FloatArray) -> FloatArray:
    """The differences in azimuth, as far as the array hears them: shape (points, seats)."""
    own, theirs = (to_spherical(field.array.representative(each))[2] for each in (points, seats))
    return abs((own[:, None] - theirs + 180) % 360 - 180)


def seated(
    field: Field, azimuths_deg: Sequence[float], estimates: Estimates, found: list[Candidate]
) -> list[Candidate]:
    """A candidate for each seat, with its nearest estimates; then whoever else was `found`."""
    seats = spherical(field.far, 90, azimuths_deg)
    off = _degrees_off(field, estimates.points, seats)
    nearest = np.where(off.min(axis=1) < APART_DEG, off.argmin(axis=1), -1)
    candidates = []
    for index, seat in enumerate(seats):
        own = estimates[nearest == index]
        candidates.append(Candidate(centre(own) if own.weights.sum() >= 1 else seat, own))

    others = []
    for each in found:
        off = _degrees_off(field, each.point[None], seats)[0]
        if off.min() >= APART_DEG:
            others.append(each)
        elif each.steady:
            candidates[off.argmin()] = each
    return candidates + others


def made_up_to(count: int, heard: list[Candidate], everything: CovarianceFit) -> list[Candidate]:
    """`heard`, and as many more as make `count`, from the directions with the most sound left.

    Nobody was heard there, so they have no turns.
    """
    field, candidates = everything.field, list(heard)
    if len(candidates) >= count:
        return candidates
    points, scores = field.array.representative(field.far * GRID), everything.score_map(GRID)
    where, nearest = bearings(field.array, points), np.full(len(points), np.inf)
    for index in range(count):
        if index == len(candidates):
            best = np.lexsort([scores, np.minimum(nearest, 2 * APART_DEG)])[-1]
            candidates.append(Candidate(points[best], Estimates.none()))
        taken = bearings(field.array, candidates[index].point)
        nearest = np.minimum(nearest, np.linalg.norm(where - taken, axis=1))
    return candidates
