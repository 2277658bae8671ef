"""Machines and music. They have few onsets to be tracked by, but their sound is held."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from nfbf_core.common import FloatArray

from ...spatial.steadiness import held_power, local_mean
from ..candidate import Candidate, without_estimates
from ..doa.covariance_fit import CovarianceFit
from ..doa.frames import Frames
from ..doa.pursuit import CONTRAST, greedy_pursuit
from ..tracking.modes import is_near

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
    power = local_mean(frames.power, bins=5, frames=7)
    held = held_power(power, round(_HELD / step))
    return np.interp(held / power, _HELD_SHARES, [0, 1])


def _echoes(fit: CovarianceFit, points: list[FloatArray]) -> NDArray[np.bool_]:
    """Which of the sources at `points` repeat another a few milliseconds later."""
    f, covariance = fit.field.f, fit.unmixed(points)
    # Count each source's time at the centre, where the model counts it at the source.
    travel = np.outer(f, np.linalg.norm(points, axis=1)) / fit.field.speed_of_sound
    scale = np.exp(-2j * np.pi * travel) / np.sqrt(np.einsum("fpp->fp", covariance).real + 1e-300)
    coherence = covariance * scale[..., None] * scale.conj()[:, None]
    advances = np.exp(2j * np.pi * np.outer(np.arange(*_ECHO_DELAYS, 0.2 / f[-1]), f))
    correlations = abs(np.tensordot(advances, coherence, 1)).max(axis=0) / f.size
    np.fill_diagonal(correlations, 0)
    return (correlations > np.maximum(_ECHO_CORRELATION, correlations.T)).any(axis=1)


def steady_sources(
    held: CovarianceFit, everything: CovarianceFit, talkers: list[Candidate], most: int
) -> tuple[list[Candidate], bool]:
    """Up to `most` sources of held sound where no talker is, and whether there seem to be more."""
    points, more = greedy_pursuit(
        held, most, _CONTRAST_OF_FEW if held.field.signals <= _FEW_SIGNALS else CONTRAST
    )
    if not points:
        return [], False
    shares = held.powers(points) / everything.powers(points)
    kept = (shares > _LEAST_HELD_SHARE) & ~_echoes(held, points)
    more = more and bool(kept.all())
    seats = np.array([each.point for each in talkers if each.path is None])
    kept &= [not is_near(held.array, point, seats) for point in points]
    candidates = without_estimates(everything, points)
    if talkers:  # the held power is without their echoes
        powers = held.powers(points)
        candidates = [replace(c, power=p) for c, p in zip(candidates, powers, strict=True)]
    return [candidates[index] for index in np.flatnonzero(kept)], more
