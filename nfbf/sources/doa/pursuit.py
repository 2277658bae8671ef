"""The points that explain a covariance best, and whether it shows their ranges.

The search is a greedy pursuit with refitting, as in the RELAX algorithm of Li and Stoica, IEEE
Transactions on Signal Processing 44(2), 1996.
"""

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import minimize

from nfbf_core.common import ComplexArray, FloatArray
from nfbf_core.coordinates import spiral

from .covariance_fit import CovarianceFit

GRID = spiral(500)
_WEAKEST_DB = -20.0  # relative to the strongest source
CONTRAST = 2.0  # a source scores this many times the median direction
_LEAST_SHARE = 0.025  # of the power, that a source explains
_RESOLUTION_DEG = 135.0  # over N + 1
_NEAREST = 1.25  # radii
_NO_RADIUS = 0.1  # m; stands in for that of Ambisonics
_CLEARANCE = 0.05  # m; a large array may have a source nearer than its radius, but not this near
_LARGE = 0.15  # m; an array with a greater radius is not a ball that a source must stay out of

# A range counts if one this many times nearer, and one as much farther, both fit this much worse.
_RANGE_STEP = 1.5
_WORSE = 1.15


def refine(fit: CovarianceFit, start: FloatArray, known: ComplexArray) -> FloatArray:
    """The best point near `start`. It searches 1/r, in which a wavefront's curvature is linear."""
    array, across = fit.array, null_space(start[None])
    radius = min(array.outer_radius or _NO_RADIUS, _LARGE)
    ahead, nearness = start / np.linalg.norm(start), radius / np.linalg.norm(start)

    def point(step: FloatArray) -> FloatArray:
        direction = ahead + across @ step[:2]
        distance = radius / np.clip(abs(step[2]), 1e-3, 1 / _NEAREST)
        return direction / np.linalg.norm(direction) * distance

    def cost(step: FloatArray) -> float:
        if array.outer_radius > _LARGE and array.clearance(point(step)[None])[0] < _CLEARANCE:
            return 0.0
        return -fit.scores(fit.signatures([point(step)]), known)[0]

    simplex = np.array([0, 0, nearness]) + 0.08 * np.eye(4, 3, -1)
    options = {"initial_simplex": simplex, "xatol": 1e-3, "fatol": 1e-5, "maxfev": 150}
    return point(minimize(cost, simplex[0], method="Nelder-Mead", options=options).x)


def resolved_cosine(fit: CovarianceFit) -> float:
    """The cosine of about a beamwidth. One covariance cannot part sources that are closer."""
    return float(np.cos(np.radians(min(_RESOLUTION_DEG / (fit.order + 1), 60))))


def capacity(fit: CovarianceFit) -> int:
    """How many sources one covariance can show. More would fit any sound field."""
    return min((fit.order + 1) ** 2 // 2, fit.array.channels // 2)


def greedy_pursuit(
    fit: CovarianceFit, most: int, contrast: float = CONTRAST
) -> tuple[list[FloatArray], bool]:
    """Up to `most` points, and whether yet another direction stands out.

    It adds the best direction and refits all, for as long as a newcomer scores `contrast` times
    the median direction. A real array is never quite its model, and two points close together
    would fit one source better than one does. So sources must be about a beamwidth apart.
    """
    if fit.silent:
        return [], False
    points, array, found = fit.far * GRID, fit.array, list[FloatArray]()
    grid, contrast = fit.signatures(points), min(contrast, array.channels / 2)
    apart, most = resolved_cosine(fit), min(most, capacity(fit))
    untried = np.ones(len(points), bool)

    def merged(points: list[FloatArray]) -> bool:
        cosines = array.cosines(np.array(points), np.array(points))
        return bool((np.triu(cosines, 1) > apart).any())

    for _ in range(most + 3):
        known = fit.signatures(found)
        scores, left = fit.scores(grid, known), fit.unexplained(known)
        needed = max(contrast * np.median(scores), _LEAST_SHARE, fit.chance * left)
        scores *= fit.above_noise(grid, known)
        best = np.argmax(scores * untried)
        if scores[best] < needed:
            break
        untried &= apart > array.cosines(points, points[best])
        trial = [*found, refine(fit, points[best], known)]
        if merged(trial):
            continue
        for index in range(len(trial) if found else 0):
            others = fit.signatures(trial[:index] + trial[index + 1 :])
            trial[index] = refine(fit, trial[index], others)
        powers = fit.powers(trial)
        if not merged(trial) and powers.min() >= powers.max() * 10 ** (_WEAKEST_DB / 10):
            if len(found) == most:
                return found, True
            found = trial
    return found, False


def shows_range(fit: CovarianceFit, point: FloatArray, others: list[FloatArray]) -> bool:
    """Whether the source at `point` fits clearly worse if it is moved nearer, and if farther."""
    array = fit.array
    if not array.is_nominal:
        return False
    steps = np.linspace(1 / _RANGE_STEP, 1, 30)
    is_clear = array.clearance(steps[:, None] * point) > 0.05 * array.outer_radius
    nearer = steps[is_clear.argmax()] if is_clear.any() else 1
    best, *moved = (
        fit.unexplained(fit.signatures([*others, step * point]))
        for step in (1, nearer, _RANGE_STEP)
    )
    return min(moved) > _WORSE * best
