"""When each source sounds, and what its own sound shows of its place."""

from dataclasses import dataclass
from itertools import compress

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from nfbf_core.common import ComplexArray, FloatArray

from ...spatial.cacgmm import posteriors
from ..candidate import Candidate
from ..doa.field import Field
from ..doa.frames import Frames
from ..doa.srp import Estimates
from ..source import Turn
from ..tracking.modes import centre
from ..tracking.walks import MEMORY
from .spans import bridged, spans_of, within
from .steady import held_shares

LONGEST_PAUSE = 1.2
"""In seconds, within a turn, unless the user chooses another."""

SYLLABLE = 0.1
"""In seconds: the time over which activity is smoothed, and for which an onset's sound lasts."""

_STRIDE = 1.0  # s; a walker is a new class this often, and may sound this long around its estimates

# From the tuning meetings. With less reach or a higher share, more syllables were cut; with more
# or a lower one, a talker's class took over the reverberation of the next talker.
_ACTIVE = 0.15  # the share of the bins that a talker holds while they sound
_REACH = 0.8  # s from one of their estimates, within which that counts
_STEADY_ACTIVE = 0.05  # two steady sources mix in every bin, so that one of them holds few
_FLICKER = 0.2  # a steady source that shows for less of its turns than this is mostly hidden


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
    if candidate.estimates is None:
        return [(candidate.point, np.ones(len(times), bool))]
    estimates = candidate.estimates
    estimates = estimates[
        (estimates.times > times[0] - _STRIDE) & (estimates.times < times[-1] + _STRIDE)
    ]
    if not len(estimates):
        return []
    if candidate.path is None:
        return [(candidate.point, _gaps(times, estimates.times) < MEMORY / 2)]
    strides = estimates.times // _STRIDE
    parts = (estimates[strides == stride] for stride in np.unique(strides))
    return [(centre(part), abs(times - part.times.mean()) < _STRIDE) for part in parts]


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
        activity = uniform_filter1d(own.mean(axis=0), round(SYLLABLE / step))
        if (estimates := candidates[index].estimates) is None:
            active = activity > _STEADY_ACTIVE
        else:
            active = (activity > _ACTIVE) & (_gaps(times[kept], estimates.times) < _REACH)
        weights = own * frames.onsets[:, kept].astype(np.float32)
        heard[index] = Heard(
            spans_of(active, times[kept], step),
            float(powers[owners == index].sum()),
            float(held[owners == index].sum()),
            frames[kept].covariance(weights * active),
        )
    return heard


def _with_onsets(stretches: list[Turn], estimates: Estimates) -> list[Turn]:
    """A talker's stretches, and the syllable of each estimate that is not a mere guess."""
    times = estimates.times[estimates.weights > 0.1]
    return stretches + [(time - SYLLABLE / 2, time + SYLLABLE) for time in times]


def surely_own(stretches: list[Turn], estimates: Estimates, times: FloatArray) -> NDArray[np.bool_]:
    """At which `times` the sound is a talker's beyond doubt.

    Farther from their estimates, their class may have taken over a word from an unknown place.
    """
    stretches = _with_onsets(stretches, estimates)
    is_near = _gaps(times, estimates.times) < _REACH / 3
    return is_near & within(stretches, times) & within(_sure(stretches, estimates), times)


def turns_of(
    candidate: Candidate,
    stretches: list[Turn],
    seconds: float,
    longest_pause: float = LONGEST_PAUSE,
) -> list[Turn]:
    """The stretches in which a source was active, as turns. A talker's turn needs a sure estimate.

    A candidate who has no estimates and is not steady was only an echo, and gets none.
    """
    estimates = candidate.estimates
    if estimates is not None:
        stretches = _with_onsets(stretches, estimates)
    if candidate.steady:
        turns = bridged(stretches, max(longest_pause, MEMORY + 1))  # a louder one may hide it
        turns = [(start, end) for start, end in turns if end - start > 5 * SYLLABLE]
        heard = sum(end - start for start, end in stretches)
        if not turns or heard < _FLICKER * sum(end - start for start, end in turns):
            turns = [(0, seconds)]  # another steady source hides it nearly all the time
    elif estimates is not None:
        is_kept = within(_sure(stretches, estimates), np.array([start for start, _ in stretches]))
        turns = bridged(list(compress(stretches, is_kept)), longest_pause)
    else:
        turns = []
    return [(max(float(start), 0.0), min(float(end), seconds)) for start, end in turns]


def _sure(stretches: list[Turn], estimates: Estimates) -> list[Turn]:
    """The turns that hold the weight of a whole estimate."""
    turns = bridged(stretches, LONGEST_PAUSE)
    weights = (estimates.weights[slice(*np.searchsorted(estimates.times, each))] for each in turns)
    return [turn for turn, own in zip(turns, weights, strict=True) if own.sum() >= 1]
