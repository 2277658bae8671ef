"""What drivers do to a device's channels: they rotate them, or fill them with copies."""

import numpy as np

from nfbf_core.common import FloatArray

from .lows import low_correlations

_ALIKE = 0.6  # the median correlation of a microphone with the other channels
_UNLIKE = 0.45  # a loop-back channel is silent, or leads the room's sound by milliseconds


def rotated_start(x: FloatArray, rate: float, microphones: int) -> int:
    """Where the microphones begin in `x`, from 0, if the other channels are loop-back ones.

    It is 0 unless another start clearly fits, and that one does not.
    """
    correlations, count = low_correlations(x, rate), x.shape[1]
    likeness = np.median(correlations[~np.eye(count, dtype=bool)].reshape(count, -1), axis=1)
    worst = [np.roll(likeness, -start)[:microphones].min() for start in range(count)]
    best = int(np.argmax(worst))
    return best if worst[best] > _ALIKE and worst[0] < _UNLIKE else 0


def distinct_signals(x: FloatArray) -> int:
    """How many different channels there are, with all that are silent counted as different."""
    sounding = x[:, np.ptp(x, axis=0) > 0]
    return len({channel.tobytes() for channel in sounding.T}) + x.shape[1] - sounding.shape[1]
