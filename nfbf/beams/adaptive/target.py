"""Which beam a piece needs: the fixed one, the one for steady sound, or the one for speech."""

from collections.abc import Callable

import numpy as np

from nfbf_core.common import ComplexArray, FloatArray

from .model import WINDOW, Model, output
from .steady import steadiness, steady_beam

SHORTEST = 2.0  # s of sound; with less, it starts to cancel the target
_PURE = 0.85  # of the sound comes from the focus: there is nothing to cancel but the target


def can_learn(x: ComplexArray) -> bool:
    """Whether these spectra hold enough sound."""
    return bool(x.any(axis=(0, 1)).sum() * WINDOW / 2 >= SHORTEST)


def is_pure(robust: Model, from_focus: FloatArray, whole: FloatArray) -> bool:
    """Whether nearly all the sound comes from the focus, given the model's `whitened_powers`."""
    energy = whole.sum(axis=1)
    purity = (from_focus.sum(axis=1) / energy - robust.chance) / (1.001 - robust.chance)
    return bool(np.average(purity, weights=np.sqrt(energy)) > _PURE)


def target(
    robust: Model,
    x: ComplexArray,
    from_focus: FloatArray,
    whole: FloatArray,
    as_speech: Callable[[], ComplexArray],
    is_steady: bool | None = None,
) -> tuple[ComplexArray, FloatArray]:
    """The target's spectra; and of the power towards the focus, the doubtful part and the whole.

    A steady sound is doubtful if it counts as interference, since it may be the target after all.
    It counts only as far as the beam cancels, so that a voice in a noisy room raises no doubt.
    """
    steady, held = steadiness(robust, from_focus, whole, is_steady)
    powers = np.array([np.sum(held * (1 - steady)), from_focus.sum()])
    if is_pure(robust, from_focus, whole):
        return output(robust.fixed, x), powers * [0, 1]
    if np.sum(steady * from_focus) > 0.999 * powers[1]:
        return steady_beam(robust, x), powers
    y = as_speech()
    if steady.any():
        y = y + steady * (steady_beam(robust, x) - y)
    before, after = (np.sum(abs(each) ** 2, axis=1) for each in (output(robust.fixed, x), y))
    passed = np.average(after / (before + 1e-30), weights=from_focus.sum(axis=1) + 1e-30)
    return y, powers * [max(1 - passed, 0), 1]
