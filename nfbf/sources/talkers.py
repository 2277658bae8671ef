"""Which piles and trails of votes are talkers, and which are echoes or chance."""

import numpy as np
from scipy.linalg import null_space

from nfbf_core.common import FloatArray

from .candidates import Candidate
from .field import Field
from .grid import audible_axes
from .seats import Indices, centre, piles
from .votes import Votes
from .walks import smoothed, walkers_and_seats

# A talker is judged by the best few seconds, since an hour gives even chance many votes. In the
# tuning meetings, a short remark under louder voices got 6 votes, and no echo or stray got 3.
_BURST = 4.0  # s
_ENOUGH_ALONE = 3.0  # votes, if they are most of those in that time
_ENOUGH = 5.0  # votes, among those of others
_LEAST_SHARE = 0.1  # of all the votes in that time; an echo seldom beats its own source
_CLEAR_SHARE = 0.25  # with less, the votes must also fit nearly as well as the others do
_LEAST_RELATIVE_FIT = 0.7

_PATH_STEP = 0.25  # s
_HEIGHT_SMOOTHING = 6.0  # s


def _burst_sums(times: FloatArray, values: FloatArray, at: FloatArray) -> FloatArray:
    running = np.concatenate([[0], np.cumsum(values)])
    first, last = np.searchsorted(times, [at - _BURST / 2, at + _BURST / 2])
    return running[last] - running[first]


def _is_talker(votes: Votes, pile: Indices) -> bool:
    own = votes[pile]
    weight, everyone = (_burst_sums(each.times, each.weights, own.times) for each in (own, votes))
    usual_fit = _burst_sums(votes.times, votes.weights * votes.fits, own.times) / everyone
    fits = np.average(own.fits, weights=own.weights) > _LEAST_RELATIVE_FIT * usual_fit
    share = weight / everyone
    alone = (weight >= _ENOUGH_ALONE) & (share > 0.5)
    among_others = (weight >= _ENOUGH) & (share > np.where(fits, _LEAST_SHARE, _CLEAR_SHARE))
    return bool((alone | among_others).any())


def _path(field: Field, votes: Votes) -> FloatArray:
    """Rows of a time and a direction, at even steps wherever there are votes."""
    times = np.unique(np.round(votes.times / _PATH_STEP)) * _PATH_STEP + 0.0
    directions = votes.points / np.linalg.norm(votes.points, axis=1, keepdims=True)
    path = smoothed(votes.times, directions, votes.weights, times)
    path /= np.linalg.norm(path, axis=1, keepdims=True)
    if len(axes := audible_axes(field.array)) == 2:
        # A flat array hears the height poorly, but it also changes slowly.
        normal = null_space(axes).T
        heights = directions @ normal.T
        squares = smoothed(votes.times, heights**2, votes.weights, times, _HEIGHT_SMOOTHING)
        squares, flat = np.clip(squares, 0, 1), path @ axes.T @ axes
        flat /= np.linalg.norm(flat, axis=1, keepdims=True) + 1e-12
        path = np.sqrt(1 - squares) * flat + np.sqrt(squares) * normal
    return np.column_stack([times, path])


def talkers(field: Field, votes: Votes) -> list[Candidate]:
    """Everyone who walks, and then everyone who sits."""
    walkers, seats = walkers_and_seats(field, votes)
    found = []
    for own in (votes[walker] for walker in walkers):
        found.append(Candidate(centre(own[piles(field, own)[0]]), own, path=_path(field, own)))
    for seat in seats:
        if seat.size and _is_talker(votes, seat):
            found.append(Candidate(centre(votes[seat]), votes[seat]))
    return found
