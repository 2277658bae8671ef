"""Machines and music. They have few onsets to vote with, but their sound is held."""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import grey_opening, uniform_filter

from nfbf_core.common import FloatArray

from .candidates import Candidate, without_votes
from .frames import Frames
from .match import Match
from .search import CONTRAST, search
from .seats import APART_DEG, bearings

_SMOOTHING = 5, 7  # bins and frames, over which the power of a noise evens out
_HELD = 0.3  # s; longer than most syllables, and shorter than most notes
_HELD_SHARES = 0.35, 0.65  # speech mostly stays under the first, and noise over the second

LEAST_HELD = 0.78
"""Of a steady source's own bins. In trials, noise and held notes had 0.8 or more. Voices had 0.1 to
0.45, and 0.75 in babble and long reverberation."""

_LEAST_HELD_SHARE = 0.25  # of all the sound from its direction, which holds others' echoes too

# A few microphones have such wide beams that, in a room, no source is twice the median direction.
_FEW_SIGNALS = 8
_CONTRAST_OF_FEW = 1.3

_ECHO_DELAYS = 0.001, 0.016  # s; up to half a frame
_ECHO_CORRELATION = 0.2  # first reflections had 0.25 to 0.7, and unrelated sources under 0.15


def held_shares(frames: Frames, step: float) -> FloatArray:
    """From 0 to 1 for each bin and frame: how much of its power lasts."""
    power = np.maximum(uniform_filter(frames.power, _SMOOTHING), 1e-300)
    held = grey_opening(power, (1, round(_HELD / step)))
    return np.interp(held / power, _HELD_SHARES, [0, 1])


def _echoes(match: Match, points: list[FloatArray]) -> NDArray[np.bool_]:
    """Which of the sources at `points` repeat another a few milliseconds later."""
    f, covariance = match.field.f, match.unmixed(points)
    # Count each source's time at the centre, where the model counts it at the source.
    travel = np.outer(f, np.linalg.norm(points, axis=1)) / match.field.speed_of_sound
    scale = np.exp(-2j * np.pi * travel) / np.sqrt(np.einsum("fpp->fp", covariance).real + 1e-300)
    coherence = covariance * scale[..., None] * scale.conj()[:, None]
    advances = np.exp(2j * np.pi * np.outer(np.arange(*_ECHO_DELAYS, 0.2 / f[-1]), f))
    correlations = abs(np.tensordot(advances, coherence, 1)).max(axis=0) / f.size
    np.fill_diagonal(correlations, 0)
    return (correlations > np.maximum(_ECHO_CORRELATION, correlations.T)).any(axis=1)


def steady_sources(
    held: Match, everything: Match, talkers: list[Candidate], most: int
) -> tuple[list[Candidate], bool]:
    """Up to `most` sources of held sound where no talker is, and whether there seem to be more."""
    points, more = search(
        held, most, _CONTRAST_OF_FEW if held.field.signals <= _FEW_SIGNALS else CONTRAST
    )
    if not points:
        return [], False
    shares = held.powers(points) / everything.powers(points)
    kept = (shares > _LEAST_HELD_SHARE) & ~_echoes(held, points)
    more = more and bool(kept.all())
    for talker in talkers:
        if talker.path is None:
            off = bearings(held.array, np.array(points)) - bearings(held.array, talker.point)
            kept &= np.linalg.norm(off, axis=1) > APART_DEG
    candidates = without_votes(everything, points)
    for candidate, power in zip(candidates, held.powers(points), strict=True):
        candidate.power = power if talkers else candidate.power  # without the talkers' echoes
    return [candidates[index] for index in np.flatnonzero(kept)], more
