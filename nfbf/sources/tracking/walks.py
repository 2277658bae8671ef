"""Walks: trails of direction estimates that lead from one place to another."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.spatial.distance import pdist, squareform

from nfbf_core.common import FloatArray

from ..doa.field import Field
from ..doa.srp import Estimates
from .loess import loess
from .modes import APART_DEG, SCATTER_DEG, Indices, bearings, centre, modes

SPEED_DEG = 12.0
"""Of a slow walk, in degrees a second."""

MEMORY = 4.0
"""In seconds: the longest pause within a trail, and the time over which a place is judged."""

# Chosen on the tuning meetings and walkers. Weights count in whole estimates.
_PAUSE_COST = 0.25  # the weight that a trail loses in a second; with none, trails hop between seats
_LEAST_WALK = 8.0  # weight
_SHARP = 0.55  # a seat's share of the weight around it; somebody who walks past leaves 0.35
_BETWEEN = 0.15  # the share of a walk's weight that its two fullest places do not hold


def _seats(field: Field, estimates: Estimates, where: FloatArray) -> list[Indices]:
    """The estimates at each mode that is sharp, and is heard for longer than a walker would be."""
    seats: list[Indices] = []
    for cluster in modes(field, estimates):
        off = np.linalg.norm(where - bearings(field.array, centre(estimates[cluster])), axis=1)
        core, around = estimates[off < SCATTER_DEG], estimates[off < 3 * SCATTER_DEG]
        is_sharp = core.weights.sum() > _SHARP * around.weights.sum()
        if is_sharp and np.unique(core.times.astype(int)).size >= MEMORY:
            seats.append(np.flatnonzero(off < 1.5 * SCATTER_DEG))
    return seats


def _trails(times: FloatArray, where: FloatArray, rewards: FloatArray) -> list[Indices]:
    """Chains of estimates that gather the most reward for the least jumping, best first.

    This is the Viterbi algorithm (Forney, Proceedings of the IEEE 61(3), 1973).
    """
    scores, before = rewards.astype(float), np.full(len(times), -1)
    for index, first in enumerate(np.searchsorted(times, times - MEMORY)):
        gaps = times[index] - times[first:index]
        jumps = np.linalg.norm(where[first:index] - where[index], axis=1)
        expected = SCATTER_DEG + SPEED_DEG * gaps
        gains = scores[first:index] - 0.5 * (jumps / expected) ** 2 - _PAUSE_COST * gaps
        gains[jumps > np.minimum(2.5 * expected, 3 * APART_DEG)] = 0
        if gains.size and gains.max() > 0:
            scores[index] += gains.max()
            before[index] = first + gains.argmax()

    trails, used = [], np.zeros(len(times), bool)
    for index in np.argsort(-scores, kind="stable"):
        trail = []
        while index >= 0 and not used[index]:
            trail.append(index)
            used[index], index = True, before[index]
        if rewards[trail].sum() >= _LEAST_WALK:
            trails.append(np.array(trail[::-1]))
    return trails


def _goes_far(trail: Estimates, where: FloatArray) -> bool:
    """Whether a trail is long, and is not just two places with a few strays between them."""
    if trail.weights.sum() < _LEAST_WALK:
        return False
    step = len(trail) // 500 + 1
    distances = squareform(pdist(loess(trail.times, where, trail.weights, trail.times[::step])))
    near, left = distances < SCATTER_DEG, step * trail.weights[::step]
    for _ in range(2):
        left = left * ~near[np.argmax(near @ left)]
    needed = _BETWEEN * max(trail.weights.sum(), 2.5 * _LEAST_WALK)
    return bool(distances.max() > 1.5 * APART_DEG and left.sum() > needed)


def _split_at_jumps(trail: Indices, times: FloatArray, where: FloatArray) -> list[Indices]:
    """Neighbours who speak in turn make a trail of steps. Medians of a few estimates show those."""
    run = 4
    places = np.median(sliding_window_view(where[trail], run, axis=0), axis=2)
    moments = np.median(sliding_window_view(times[trail], run), axis=1)
    walkable = APART_DEG + SPEED_DEG * (moments[run:] - moments[:-run])
    is_jump = np.linalg.norm(places[run:] - places[:-run], axis=1) > walkable
    return np.split(trail, np.flatnonzero(is_jump) + run)


def _along(
    times: FloatArray, path: FloatArray, estimates: Estimates, where: FloatArray
) -> NDArray[np.bool_]:
    """Which of all estimates are near the path, at their time."""
    expected = [np.interp(estimates.times, times, x, left=np.inf, right=np.inf) for x in path.T]
    return np.linalg.norm(where - np.transpose(expected), axis=1) < 2 * SCATTER_DEG


def walks(field: Field, estimates: Estimates) -> list[Indices]:
    """The estimates along each walk.

    A seat's estimates earn a trail nothing, so it may cross a seat but will not stay there. They go
    to the walker only if most of them do, when that is where the walker stopped.
    """
    where = bearings(field.array, estimates.points)
    seats, rewards = _seats(field, estimates, where), estimates.weights.copy()
    for seat in seats:
        rewards[seat] = 0
    found, free = [], np.ones(len(estimates), bool)
    for trail in _trails(estimates.times, where, rewards):
        own = trail[free[trail] & (rewards[trail] > 0)]
        if rewards[own].sum() < _LEAST_WALK:
            continue
        for stretch in _split_at_jumps(own, estimates.times, where):
            if not _goes_far(estimates[stretch], where[stretch]):
                continue
            passed = trail[(trail >= stretch[0]) & (trail <= stretch[-1])]
            times = estimates.times[passed]
            path = loess(times, where[passed], estimates.weights[passed], times)
            claimed = _along(times, path, estimates, where)
            claimed[stretch] = True
            for seat in seats:
                claimed[seat] = claimed[seat].mean() > 2 / 3
            found.append(np.flatnonzero(claimed & free))
            free &= ~claimed
    return [walk for walk in found if walk.size]
