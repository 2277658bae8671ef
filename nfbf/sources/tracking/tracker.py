"""The tracker. A track is one talker's direction estimates, and a seated talker's does not move.

`track` has all the estimates of a file. `present_talker` has only those so far.
"""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy.linalg import null_space
from scipy.spatial.distance import cdist

from nfbf_core.arrays import AnyArray
from nfbf_core.common import FloatArray

from ..doa.field import Field
from ..doa.grid import audible_axes
from ..doa.srp import Estimates
from .loess import loess
from .modes import APART_DEG, Indices, bearings, centre, modes
from .walks import MEMORY, SPEED_DEG, walks

# A track is judged by its best few seconds, since an hour gives even chance many estimates. Chosen
# on the tuning meetings and boards, between the weakest remark and the strongest echo.
_LEAST_SUPPORT = 3.0  # the sum of its estimates' weights times their fits
_LEAST_SHARE = 0.08  # of everyone's, with the fits squared, since echoes fit worse than talkers
_LEAST_SHARE_ON_THREE = 0.12  # signals or fewer, on which a real echo reached 0.11

# Without hindsight. These were chosen on the tuning meetings too.
_NOW = 0.25  # s in which an estimate loses most of its say about who speaks
_LEAST_NOW = 0.7  # the weight that a talker must have just gathered
_HYSTERESIS = 1.5  # times the present talker's weight, for a turn to another

_PATH_STEP = 0.25  # s


@dataclass(frozen=True)
class Track:
    """One talker."""

    point: FloatArray
    """Where they sound most."""

    estimates: Estimates

    path: FloatArray | None = None
    """If they move: rows of a time, and a direction as x, y, z."""


def _are_two(estimates: Estimates, where: FloatArray, first: Indices, second: Indices) -> bool:
    """Whether two groups are often heard at the same time, far apart."""
    fewer, more = sorted((first, second), key=len)
    after = np.searchsorted(estimates.times[more], estimates.times[fewer])
    clashes = np.zeros(len(fewer), bool)
    for other in (more[np.maximum(after - 1, 0)], more[np.minimum(after, len(more) - 1)]):
        together = abs(estimates.times[other] - estimates.times[fewer]) < 0.3  # s, a syllable
        clashes |= together & (
            np.linalg.norm(where[other] - where[fewer], axis=1) > 1.5 * APART_DEG
        )
    weights = estimates.weights[fewer]
    return bool(weights[clashes].sum() > max(2, 0.05 * weights.sum()))  # more than strays


def _links(
    times: FloatArray, where: FloatArray, groups: list[Indices], walk_count: int
) -> list[tuple[float, int, int]]:
    """Each end of a walk with the groups that could continue it, by the pause before they do."""
    links = []
    for walk, way, other in product(range(walk_count), (-1, 1), range(len(groups))):
        end = groups[walk][::way][-3:]
        onwards = groups[other][way * times[groups[other]] > way * times[end[-1]]]
        if other == walk or not onwards.size:
            continue
        start = onwards[::way][:3]
        pause = abs(np.median(times[start]) - times[end[-1]])
        jump = np.linalg.norm(np.median(where[start], axis=0) - np.median(where[end], axis=0))
        if other < walk_count:
            reach = min(APART_DEG + 2 * SPEED_DEG * pause, 3 * APART_DEG)
        else:  # the talker stands still, or comes back to that very place
            reach = 1.5 * APART_DEG if pause < MEMORY else APART_DEG / 2
        if jump < reach:
            links.append((float(pause), walk, other))
    return sorted(links)


def associate(field: Field, estimates: Estimates) -> tuple[list[Indices], list[Indices]]:
    """The estimates of each walker, with those of the places where it stops; and of each seat."""
    where, walked = bearings(field.array, estimates.points), walks(field, estimates)
    rest = np.setdiff1d(np.arange(len(estimates)), np.concatenate([np.empty(0, int), *walked]))
    groups = walked + [rest[cluster] for cluster in modes(field, estimates[rest])]

    owners, members = np.arange(len(groups)), dict(enumerate(groups))
    for _, walk, other in _links(estimates.times, where, groups, len(walked)):
        kept, joined = sorted((owners[walk], owners[other]))
        if kept != joined and not _are_two(estimates, where, members[kept], members[joined]):
            members[kept] = np.union1d(members[kept], members.pop(joined))
            owners[owners == joined] = kept
    walkers = [each for number, each in members.items() if number < len(walked)]
    return walkers, [each for number, each in members.items() if number >= len(walked)]


def _support(estimates: Estimates, times: FloatArray, exponent: int) -> FloatArray:
    running = np.concatenate([[0], np.cumsum(estimates.weights * estimates.fits**exponent)])
    first, last = np.searchsorted(estimates.times, [times - MEMORY / 2, times + MEMORY / 2])
    return running[last] - running[first]


def _is_confirmed(own: Estimates, everyone: Estimates, signals: int) -> bool:
    """Whether a cluster is a talker, and not echoes or chance."""
    is_strong = _support(own, own.times, 1) >= _LEAST_SUPPORT
    least = _LEAST_SHARE if signals > 3 else _LEAST_SHARE_ON_THREE
    stands_out = _support(own, own.times, 2) >= least * _support(everyone, own.times, 2)
    return bool((is_strong & stands_out).any())


def _path(field: Field, own: Estimates) -> FloatArray:
    """Rows of a time and a direction, at even steps wherever there are estimates."""
    times = np.unique(np.round(own.times / _PATH_STEP)) * _PATH_STEP + 0.0
    directions = own.points / np.linalg.norm(own.points, axis=1, keepdims=True)
    path = loess(own.times, directions, own.weights, times)
    path /= np.linalg.norm(path, axis=1, keepdims=True)
    if len(axes := audible_axes(field.array)) == 2:
        # A flat array hears the height poorly, but it also changes slowly.
        normal = null_space(axes).T
        squares = loess(own.times, (directions @ normal.T) ** 2, own.weights, times, 1.5 * MEMORY)
        squares, flat = np.clip(squares, 0, 1), path @ axes.T @ axes
        flat /= np.linalg.norm(flat, axis=1, keepdims=True) + 1e-12
        path = np.sqrt(1 - squares) * flat + np.sqrt(squares) * normal
    return np.column_stack([times, path])


def track(field: Field, estimates: Estimates) -> tuple[list[Track], list[Track]]:
    """With hindsight: the talkers; and the clusters that are too weak for one, strongest first."""
    walkers, seats = associate(field, estimates)
    confirmed, tentative = list[Track](), list[Track]()
    for own in (estimates[each] for each in walkers):
        confirmed.append(Track(centre(own[modes(field, own)[0]]), own, _path(field, own)))
    for own in (estimates[each] for each in seats if each.size):
        is_talker = _is_confirmed(own, estimates, field.signals)
        (confirmed if is_talker else tentative).append(Track(centre(own), own))
    return confirmed, tentative


def is_anyone_speaking(estimates: Estimates, now: float) -> bool:
    """Whether the last moments hold estimates. They reach across the gaps between words."""
    return bool(estimates.weights[now - estimates.times < 1.6 * _NOW].sum() >= _LEAST_NOW)


def present_talker(
    array: AnyArray, estimates: Estimates, now: float, before: FloatArray | None
) -> FloatArray | None:
    """Without hindsight: the place of whoever speaks `now`, or None if nobody clearly does.

    The last moments decide who it is, and `before` is where the last talker was.
    """
    ages, where = now - estimates.times, bearings(array, estimates.points)

    def near(points: FloatArray) -> FloatArray:
        """For each point and each estimate, from 0 to 1: whether that may be the same talker."""
        return np.exp(-((cdist(bearings(array, points), where) / APART_DEG) ** 4))

    say = estimates.weights * np.exp(-ages / _NOW)
    candidates = estimates.points[ages < _NOW]
    support = near(candidates) @ say
    if support.max(initial=0) < _LEAST_NOW:
        return None
    talker = candidates[support.argmax()]
    if before is not None and support.max() < _HYSTERESIS * (near(before[None])[0] @ say):
        talker = before

    # Even a long-past turn tells more about a seat than the first syllable of this one.
    recency = np.maximum(np.exp(-ages / MEMORY), 0.05)
    weights = estimates.weights * estimates.fits**2 * recency * near(talker[None])[0]
    return centre(replace(estimates, weights=weights))
