"""The channels' correlation at low frequencies, where nearby microphones hear much the same."""

import numpy as np
from scipy import signal

from nfbf_core.common import FloatArray

_BAND = 150, 400  # Hz


def low_products(x: FloatArray, rate: float) -> FloatArray:
    """The sums of the channels' products in that band. Those of several blocks can be added up."""
    sections = signal.butter(4, _BAND, "band", fs=max(rate, 1000), output="sos")
    low = signal.sosfilt(sections, np.nan_to_num(x - x[0], posinf=0, neginf=0), axis=0)
    return low.T @ low


def normalised(products: FloatArray) -> FloatArray:
    """As correlations, from −1 to 1."""
    levels = np.sqrt(products.diagonal()) + 1e-150
    return products / np.outer(levels, levels)


def low_correlations(x: FloatArray, rate: float) -> FloatArray:
    """Shape (channels, channels)."""
    return normalised(low_products(x, rate))
