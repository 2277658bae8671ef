"""Walkers: trails of votes that lead from one place to another."""

from itertools import product

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.spatial.distance import pdist, squareform

from nfbf_core.common import FloatArray

from .field import Field
from .seats import APART_DEG, Indices, bearings, centre, piles
from .votes import Votes

# A seat that is beyond doubt: most of the votes around it lie in its core, for several seconds.
_CORE_DEG = 8.0
_CORE_SHARE = 0.55  # someone who walks past leaves 0.35 there
_SETTLED_SECONDS = 4

# From one vote of a trail to the next, the bearing may change by the scatter and by a slow walk.
_SCATTER_DEG = 7.0
_SPEED_DEG = 12.0  # a second
_LONGEST_GAP = 4.0  # s
_GAP_COST = 0.25  # votes a second
_ON_TRAIL_DEG = 15.0

_SMOOTHING = 0.25  # s
_LEAST_NEIGHBOURS = 8
_SHORTEST_WALK_DEG = 30.0
_LEAST_WALK = 8.0  # votes
_RUN = 4  # votes whose median is compared with that of the next as many, to find a jump
_MUCH_OF_A_TRAIL = 0.3
_MOST_OF_A_SEAT = 0.7
_LEAST_BETWEEN = 0.15  # the share of a walk's votes that its two fullest places do not hold
_LEAST_VOTES_BETWEEN = 3.0  # the same as a number, since neighbours who speak at once leave some

# Where a walk ends, its talker may go on in another walk, or sit down.
_BRISK_DEG = 25.0  # a second
_FARTHEST_JOIN_DEG = 60.0
_SITTING_DOWN = 3.0  # s
_AT_ONCE = 0.3  # s; two places that get votes within this time belong to two talkers


def smoothed(
    times: FloatArray,
    values: FloatArray,
    weights: FloatArray,
    at: FloatArray,
    width: float = _SMOOTHING,
) -> FloatArray:
    """The rows of `values` at the times `at`, by robust straight lines through their neighbours.

    Those lie within about `width` seconds, or farther where they are few.
    """
    result, count = np.empty((len(at), values.shape[1])), round(60 * width)
    for row, (time, index) in enumerate(zip(at, np.searchsorted(times, at), strict=True)):
        near = slice(max(index - count, 0), index + count)
        lags = times[near] - time
        lags /= max(width, np.sort(abs(lags))[:_LEAST_NEIGHBOURS][-1])
        closeness = weights[near] * np.exp(-0.5 * lags**2)
        line, trust = np.array([np.ones_like(lags), lags]), closeness
        for _ in range(2):
            level_line = np.diag([0, 0.01 * trust.sum()])  # where the times leave the slope open
            fit = np.linalg.solve(line * trust @ line.T + level_line, line * trust @ values[near])
            misses = np.linalg.norm(values[near] - line.T @ fit, axis=1)
            trust = closeness / (misses + np.median(misses) + 1e-9)
        result[row] = fit[0]
    return result


def _settled_seats(field: Field, votes: Votes, where: FloatArray) -> list[Indices]:
    """The votes of each seat that is beyond doubt."""
    seats: list[Indices] = []
    for pile in piles(field, votes):
        off = np.linalg.norm(where - bearings(field.array, centre(votes[pile])), axis=1)
        core = off < _CORE_DEG
        seconds = np.unique(votes.times[core].astype(int)).size
        around = votes.weights[off < APART_DEG + _CORE_DEG / 2].sum()
        if seconds >= _SETTLED_SECONDS and votes.weights[core].sum() > _CORE_SHARE * around:
            seats.append(np.flatnonzero(off < 1.5 * _CORE_DEG))
    return seats


def _trails(times: FloatArray, where: FloatArray, weights: FloatArray) -> list[Indices]:
    """Chains of votes that gather the most weight for the least jumping, best first."""
    scores, before = weights.astype(float), np.full(len(times), -1)
    for vote, first in enumerate(np.searchsorted(times, times - _LONGEST_GAP)):
        gaps = times[vote] - times[first:vote]
        jumps = np.linalg.norm(where[first:vote] - where[vote], axis=1)
        allowed = _SCATTER_DEG + _SPEED_DEG * gaps
        gains = scores[first:vote] - 0.5 * (jumps / allowed) ** 2 - _GAP_COST * gaps
        gains[jumps > np.minimum(2.5 * allowed, _FARTHEST_JOIN_DEG)] = 0
        if gains.size and gains.max() > 0:
            scores[vote] += gains.max()
            before[vote] = first + gains.argmax()

    trails, used = [], np.zeros(len(times), bool)
    for vote in np.argsort(-scores, kind="stable"):
        trail = []
        while vote >= 0 and not used[vote]:
            trail.append(vote)
            used[vote], vote = True, before[vote]
        if weights[trail].sum() >= _LEAST_WALK:
            trails.append(np.array(trail[::-1]))
    return trails


def _goes_far(path: FloatArray, weights: FloatArray) -> bool:
    """Whether a path is long, and is not just two places with a few stray votes between them."""
    step = max(len(path) // 500, 1)
    distances = squareform(pdist(path[::step]))
    near, left = distances < _CORE_DEG, weights[::step] / weights[::step].sum()
    for _ in range(2):
        left = left * ~near[np.argmax(near @ left)]
    between = left.sum() > max(_LEAST_BETWEEN, _LEAST_VOTES_BETWEEN / weights.sum())
    return bool(distances.max() > _SHORTEST_WALK_DEG and between)


def _walked(trail: Indices, votes: Votes, where: FloatArray) -> list[Indices]:
    """The stretches of a trail that go far in small steps. Neighbours who take turns make jumps.

    If those are much of the trail, its jumps are only the walker's pauses, and all of it counts.
    """
    medians = np.median(sliding_window_view(where[trail], _RUN, axis=0), axis=2)
    moments = np.median(sliding_window_view(votes.times[trail], _RUN), axis=1)
    allowed = APART_DEG + _SPEED_DEG * (moments[_RUN:] - moments[:-_RUN])
    jumps = np.linalg.norm(medians[_RUN:] - medians[:-_RUN], axis=1) > allowed
    stretches = []
    for stretch in np.split(trail, np.flatnonzero(jumps) + _RUN):
        times, weights = votes.times[stretch], votes.weights[stretch]
        if weights.sum() >= _LEAST_WALK and _goes_far(
            smoothed(times, where[stretch], weights, times), weights
        ):
            stretches.append(stretch)
    return [trail] if sum(map(len, stretches)) > _MUCH_OF_A_TRAIL * len(trail) else stretches


def _along(trail: Indices, votes: Votes, where: FloatArray) -> NDArray[np.bool_]:
    """Which of all votes are near the trail, at their time."""
    times = votes.times[trail]
    path = smoothed(times, where[trail], votes.weights[trail], times)
    expected = [np.interp(votes.times, times, axis, left=np.inf, right=np.inf) for axis in path.T]
    return np.linalg.norm(where - np.transpose(expected), axis=1) < _ON_TRAIL_DEG


def _walks(field: Field, votes: Votes, where: FloatArray) -> list[Indices]:
    """The votes along each walk.

    The votes of a settled seat add nothing to a trail, so it may cross one but will not stay there.
    They go to the walker only if most of that seat's do, when it is where the walker stopped.
    """
    seats, rewards = _settled_seats(field, votes, where), votes.weights.copy()
    for seat in seats:
        rewards[seat] = 0
    walks, free = [], np.ones(len(votes), bool)
    for trail in _trails(votes.times, where, rewards):
        own = trail[free[trail] & (rewards[trail] > 0)]
        if rewards[own].sum() < _LEAST_WALK:
            continue
        for stretch in _walked(own, votes, where):
            claimed = _along(trail[(trail >= stretch[0]) & (trail <= stretch[-1])], votes, where)
            claimed[stretch] = True
            for seat in seats:
                claimed[seat] = claimed[seat].mean() > _MOST_OF_A_SEAT
            walks.append(np.flatnonzero(claimed & free))
            free &= ~claimed
    return [walk for walk in walks if walk.size]


def _sound_at_once(votes: Votes, where: FloatArray, first: Indices, second: Indices) -> bool:
    """Whether the two are often heard at the same time, far apart."""
    fewer, more = sorted((first, second), key=len)
    after = np.searchsorted(votes.times[more], votes.times[fewer])
    clashes = np.zeros(len(fewer), bool)
    for other in (more[np.maximum(after - 1, 0)], more[np.minimum(after, len(more) - 1)]):
        together = abs(votes.times[other] - votes.times[fewer]) < _AT_ONCE
        clashes |= together & (
            np.linalg.norm(where[other] - where[fewer], axis=1) > 1.5 * APART_DEG
        )
    return bool(votes.weights[fewer[clashes]].sum() > max(2, 0.05 * votes.weights[fewer].sum()))


def _links(
    votes: Votes, where: FloatArray, groups: list[Indices], walks: int
) -> list[tuple[float, int, int]]:
    """Each end of a walk with the groups that could continue it, and the pause before they do."""
    links = []
    for walk, way, other in product(range(walks), (-1, 1), range(len(groups))):
        end = groups[walk][::way][-3:]
        onwards = groups[other][way * votes.times[groups[other]] > way * votes.times[end[-1]]]
        if other == walk or not onwards.size:
            continue
        start = onwards[::way][:3]
        pause = abs(np.median(votes.times[start]) - votes.times[end[-1]])
        jump = np.linalg.norm(np.median(where[start], axis=0) - np.median(where[end], axis=0))
        if other < walks:
            reach = min(APART_DEG + _BRISK_DEG * pause, _FARTHEST_JOIN_DEG)
        else:
            reach = 1.5 * APART_DEG if pause < _SITTING_DOWN else 1.5 * _CORE_DEG
        if jump < reach:
            links.append((float(pause), walk, other))
    return sorted(links)


def walkers_and_seats(field: Field, votes: Votes) -> tuple[list[Indices], list[Indices]]:
    """The votes of each walker, with those of the places where it stops; and those of each seat."""
    where = bearings(field.array, votes.points)
    walks = _walks(field, votes, where)
    rest = np.setdiff1d(np.arange(len(votes)), np.concatenate([np.empty(0, int), *walks]))
    groups = walks + [rest[pile] for pile in piles(field, votes[rest])]

    owners, members = np.arange(len(groups)), dict(enumerate(groups))
    for _, walk, other in _links(votes, where, groups, len(walks)):
        kept, joined = sorted((owners[walk], owners[other]))
        if kept != joined and not _sound_at_once(votes, where, members[kept], members[joined]):
            members[kept] = np.union1d(members[kept], members.pop(joined))
            owners[owners == joined] = kept
    walkers = [each for number, each in members.items() if number < len(walks)]
    return walkers, [each for number, each in members.items() if number >= len(walks)]
