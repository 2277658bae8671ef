"""Held power: what lasts without a dip. A machine's does, and a syllable's does not."""

import numpy as np
from scipy.ndimage import grey_opening, uniform_filter

from nfbf_core.common import FloatArray


def local_mean(power: FloatArray, bins: int, frames: int) -> FloatArray:
    """The mean over so many bins and frames, kept above zero. It evens out the power of a noise."""
    mean = uniform_filter(power.astype(float, copy=False), (bins, frames))
    return np.maximum(mean, 1e-12 * mean.max() + 1e-100)


def held_power(power: FloatArray, frames: int) -> FloatArray:
    """`power` with every peak that is shorter than `frames` cut off: a morphological opening."""
    return grey_opening(power, (1, frames))
