"""When each source sounds, and what its own sound shows of its place."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from nfbf_core.common import ComplexArray, FloatArray

from .candidates import Candidate
from .field import Field
from .frames import Frames
from .mixture import posteriors
from .seats import centre
from .source import Turn
from .steady import held_shares
from .votes import Votes

_REACH = 2.0  # s; a seated talker may sound this long before or after a vote
_STRIDE = 1.0  # s; a walker is a new class this often, and may sound this long around its votes
_SMOOTHING = 0.1  # s

# From the tuning meetings. With less reach or a higher share, more syllables were cut; with more
# or a lower one, a talker's class took over the reverberation of the next talker.
_ACTIVE = 0.15  # the share of the bins that a source holds while it sounds
_TRUSTED_REACH = 0.8  # s from a vote, within which that counts

_SYLLABLE = -0.05, 0.1  # s from a vote to the start and the end of its sound
_SURE_VOTE = 0.1  # a vote of this weight shows that its talker sounds
_LONGEST_PAUSE = 1.2  # s within a turn
_LEAST_VOTES = 1.0  # in a turn
_STEADY_ACTIVE = 0.05  # two steady sources mix in every bin, so that one of them holds few
_SHORTEST_STEADY = 0.5  # s
_FLICKER = 0.2  # a steady source that shows for less of its turns than this is mostly hidden
_LONGEST_MASKED = 5.0  # s for which a louder source may hide a steady one


@dataclass(frozen=True)
class Heard:
    """What one piece holds of one source."""

    stretches: list[Turn]
    power: float
    held: float
    """The part of that power which lasts."""

    onsets: ComplexArray
    """The covariance of its onsets, each of which counts alike."""


def _gaps(times: FloatArray, others: FloatArray) -> FloatArray:
    """From each of `times` to the nearest of `others`, which are in order."""
    padded = np.concatenate([[-np.inf], others, [np.inf]])
    after = np.searchsorted(padded, times)
    return np.minimum(times - padded[after - 1], padded[after] - times)


def _classes(candidate: Candidate, times: FloatArray) -> list[tuple[FloatArray, NDArray[np.bool_]]]:
    """Each point from which the candidate may sound at these times, and when."""
    if candidate.votes is None:
        return [(candidate.point, np.ones(len(times), bool))]
    votes = candidate.votes
    votes = votes[(votes.times > times[0] - _STRIDE) & (votes.times < times[-1] + _STRIDE)]
    if not len(votes):
        return []
    if candidate.path is None:
        return [(candidate.point, _gaps(times, votes.times) < _REACH)]
    strides = votes.times // _STRIDE
    parts = (votes[strides == stride] for stride in np.unique(strides))
    return [(centre(part), abs(times - part.times.mean()) < _STRIDE) for part in parts]


def _stretches(active: NDArray[np.bool_], times: FloatArray, step: float) -> list[Turn]:
    edges = np.flatnonzero(np.diff(active, prepend=False, append=False))
    return [
        (times[0] + (a - 0.5) * step, times[0] + (b - 0.5) * step) for a, b in edges.reshape(-1, 2)
    ]


def listen(
    field: Field, frames: Frames, candidates: list[Candidate], times: FloatArray, kept: slice
) -> dict[int, Heard]:
    """What the frames in `kept` hold of each candidate who may sound in them, by its index."""
    classes = [
        (index, *each)
        for index, candidate in enumerate(candidates)
        for each in _classes(candidate, times)
    ]
    if not classes or not frames.power.any():
        return {}
    owners, points, allowed = map(np.array, zip(*classes, strict=True))
    steering = field.steering(points)
    gains = np.sum(abs(steering) ** 2, axis=1)
    signatures = (steering / np.sqrt(gains)[:, None]).astype(np.complex64)
    shares = posteriors(frames.vectors, signatures, allowed)[..., kept]

    vectors, step = frames.vectors[..., kept], times[1] - times[0]
    from_point = abs(signatures.conj().swapaxes(1, 2) @ vectors) ** 2
    own_power = shares * from_point * (frames.power[:, None, kept] / gains[..., None])
    powers = own_power.sum(axis=(0, 2))
    held = np.einsum("fkt,ft->k", own_power, held_shares(frames, step)[:, kept])
    heard = {}
    for index in np.unique(owners).tolist():
        own = shares[:, owners == index].sum(axis=1)
        activity = uniform_filter1d(own.mean(axis=0), round(_SMOOTHING / step))
        if (votes := candidates[index].votes) is None:
            active = activity > _STEADY_ACTIVE
        else:
            active = (activity > _ACTIVE) & (_gaps(times[kept], votes.times) < _TRUSTED_REACH)
        weights = own * frames.onsets[:, kept].astype(np.float32)
        moments = weights.any(axis=0) & active
        weighted = vectors[..., moments] * np.sqrt(weights[:, None, moments])
        heard[index] = Heard(
            _stretches(active, times[kept], step),
            float(powers[owners == index].sum()),
            float(held[owners == index].sum()),
            weighted @ weighted.conj().swapaxes(1, 2),
        )
    return heard


def bridged(stretches: list[Turn], longest_pause: float) -> list[Turn]:
    """In order, and joined where they overlap or the pause between them is short."""
    turns: list[Turn] = []
    for start, end in sorted(stretches):
        if turns and start - turns[-1][1] <= longest_pause:
            turns[-1] = turns[-1][0], max(turns[-1][1], end)
        else:
            turns.append((start, end))
    return turns


def turns_of(candidate: Candidate, stretches: list[Turn], seconds: float) -> list[Turn]:
    """The stretches in which a source was active, as turns. A talker's turn needs some votes.

    A candidate who has no votes and is not steady was only an echo, and gets none.
    """
    votes = candidate.votes
    if votes is not None:
        sure = votes.times[votes.weights > _SURE_VOTE]
        stretches = stretches + [(time + _SYLLABLE[0], time + _SYLLABLE[1]) for time in sure]
    if candidate.steady:
        turns = bridged(stretches, _LONGEST_MASKED)
        turns = [(start, end) for start, end in turns if end - start > _SHORTEST_STEADY]
        heard = sum(end - start for start, end in stretches)
        if not turns or heard < _FLICKER * sum(end - start for start, end in turns):
            turns = [(0, seconds)]  # another steady source hides it nearly all the time
    elif votes is not None:
        turns = bridged(stretches, _LONGEST_PAUSE)
        turns = [each for each in turns if _weight_within(votes, each) >= _LEAST_VOTES]
    else:
        turns = []
    return [(max(float(start), 0.0), min(float(end), seconds)) for start, end in turns]


def _weight_within(votes: Votes, turn: Turn) -> float:
    return float(votes.weights[slice(*np.searchsorted(votes.times, turn))].sum())
