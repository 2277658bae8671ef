"""What drivers do to a device's channels: they rotate them, or fill them with copies."""

import numpy as np
from scipy import signal

from nfbf_core.common import FloatArray

_BAND = 150, 400  # Hz; there, the microphones of a board hear much the same
_ALIKE = 0.6  # the median correlation of a microphone with the other channels
_UNLIKE = 0.45  # a loop-back channel is silent, or leads the room's sound by milliseconds


def rotated_start(x: FloatArray, rate: float, microphones: int) -> int:
    """Where the microphones begin in `x`, from 0, if the other channels are loop-back ones.

    It is 0 unless another start clearly fits, and that one does not.
    """
    sections = signal.butter(4, _BAND, "band", fs=max(rate, 1000), output="sos")
    low = signal.sosfilt(sections, np.nan_to_num(x - x[0], posinf=0, neginf=0), axis=0)
    low /= np.linalg.norm(low, axis=0) + 1e-150
    correlations, count = low.T @ low, x.shape[1]
    likeness = np.median(correlations[~np.eye(count, dtype=bool)].reshape(count, -1), axis=1)
    worst = [np.roll(likeness, -start)[:microphones].min() for start in range(count)]
    best = int(np.argmax(worst))
    return best if worst[best] > _ALIKE and worst[0] < _UNLIKE else 0


def distinct_signals(x: FloatArray) -> int:
    """How many different channels there are, with all that are silent counted as different."""
    sounding = x[:, np.ptp(x, axis=0) > 0]
    return len({channel.tobytes() for channel in sounding.T}) + x.shape[1] - sounding.shape[1]
