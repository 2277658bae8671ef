"""Onsets. The start of a sound arrives before its echoes, so it tells the direction best."""

import numpy as np
from scipy import signal

from nfbf_core.common import FloatArray

# Chosen on the tuning meetings.
_RECENT = 0.03  # s over which the echoes of what came before are averaged
_OVER_RECENT = 2.5  # times that average, which an onset exceeds
_OVER_FLOOR = 3.0  # times the noise floor, likewise
_FLOOR_PERCENTILE = 10


def noise_floor(power: FloatArray) -> FloatArray:
    """Each bin's power in its quiet frames, shape (bins, 1). Digital silence does not count."""
    sounding = power[:, power.any(axis=0)]
    if not sounding.size:
        return np.zeros((len(power), 1))
    return np.percentile(sounding, _FLOOR_PERCENTILE, axis=1, keepdims=True)


def onset_weights(power: FloatArray, step: float) -> FloatArray:
    """The squared share of each bin's power that neither echoes nor steady noise explain.

    `step` is the time from one frame to the next, in seconds.
    """
    decay = np.exp(-step / _RECENT)
    before = power[:, :3].mean(axis=1, keepdims=True)  # a recording's first frame is no onset
    recent = signal.lfilter([0, 1 - decay], [1, -decay], power, zi=before)[0]
    new = power - _OVER_RECENT * recent - _OVER_FLOOR * noise_floor(power)
    weights = (np.maximum(new, 0) / np.maximum(power, 1e-300)) ** 2
    return np.where(weights > 0.02, weights, 0)  # smaller ones are many, and only cost time
