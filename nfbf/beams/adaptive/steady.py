"""A machine or a held note never pauses, and its past predicts it. The speech beam would cancel it.

So find the times and frequencies at which the focus is steady, and use a cautious beam there.
"""

import numpy as np
from scipy.ndimage import uniform_filter1d

from nfbf_core.common import ComplexArray, FloatArray

from ...spatial.steadiness import held_power, local_mean
from .model import WINDOW, Model, across, bins_within, distortionless, hermitian, loaded, output

# Power is "held" if it lasts this long without a dip. No syllable does.
_HELD_SECONDS = 0.9
_HELD_SHARES = 0.3, 0.45  # of its power: speech holds less, and steady noise more
_HELD_BY_A_TALKER = 0.6, 0.75  # the same for speech in long echoes, and for a sung note
_OVER_CHANCE = 1.3  # times what diffuse sound would hold; more than that comes from the focus
_VERDICT_FRAMES = 41  # about a second, over which the whole spectrum judges the direction
_LOADING = 1e-3  # diagonal loading, as a share of the mean power
_MOST_LOSS_DB = 1.5  # if the cautious beam loses more than this, it is cancelling the target


def _local_mean(values: FloatArray, hertz: float, seconds: float) -> FloatArray:
    """The mean within ±`hertz` and over about `seconds`, kept above zero."""
    return local_mean(values, bins_within(hertz), round(2 * seconds / WINDOW) | 1)


def steadiness(
    model: Model, from_focus: FloatArray, whole: FloatArray, is_steady: bool | None = None
) -> tuple[FloatArray, FloatArray]:
    """How surely the focus is steady, from 0 to 1; and the power that is held, from anywhere.

    Both are for each bin and frame, given the model's `whitened_powers`. If the target is known
    to be steady, its direction is not doubted. If it is known to be a talker, `is_steady` is False.
    """
    power = _local_mean(from_focus, hertz=60, seconds=0.12)
    power_by_chance = _local_mean(whole * model.chance[:, None], hertz=60, seconds=0.12)
    frames = round(2 * _HELD_SECONDS / WINDOW)
    held, held_by_chance = held_power(power, frames), held_power(power_by_chance, frames)

    # Does the held sound come from the focus? Ask the neighbouring bins.
    nearby = _local_mean(held, hertz=500, seconds=0.5)
    nearby_by_chance = _local_mean(held_by_chance, hertz=500, seconds=0.5)
    bins_say_so = nearby > _OVER_CHANCE * nearby_by_chance

    # Low frequencies tell direction poorly, so ask the whole spectrum too. Steady and loud bins
    # count the most.
    importance = (held / power) ** 2 * held**0.25
    evidence = np.sum(importance * (held / held_by_chance - _OVER_CHANCE), axis=0)
    spectrum_says_so = uniform_filter1d(evidence, _VERDICT_FRAMES) > 0

    is_at_focus = bins_say_so | spectrum_says_so | bool(is_steady)
    held_at_focus = _local_mean(held * is_at_focus, hertz=300, seconds=1)
    share = held_at_focus / _local_mean(power, hertz=300, seconds=1)
    limits = _HELD_BY_A_TALKER if is_steady is False else _HELD_SHARES
    return np.interp(share, limits, [0, 1]), held


def steady_beam(model: Model, x: ComplexArray) -> ComplexArray:
    """The least output power at unit gain for the model's focus (MPDR), where that is safe.

    Echoes or a wrong model let it cancel the target. Then it loses much of the fixed beam's
    power, and the fixed beam takes its place.
    """
    covariances = loaded(across(x @ hermitian(x), 40), _LOADING)  # more bins scatter less
    fixed = output(model.fixed, x)
    least = output(distortionless(covariances, model.steering), x)
    power_before = across(np.sum(abs(fixed) ** 2, axis=1), 100)
    power_after = across(np.sum(abs(least) ** 2, axis=1), 100)
    is_safe = power_after > power_before * 10 ** (-_MOST_LOSS_DB / 10)

    # What both outputs share is the target, so the fixed beam shows the level that it should have.
    level = np.vecdot(least, fixed).real / (np.vecdot(least, least).real + 1e-30)
    least *= level[:, None]
    return np.where(is_safe[:, None], least, fixed)
