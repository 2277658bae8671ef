"""Fig. 2's check: an impulse response by inverse FFT, with no knowledge of the poles."""

from collections.abc import Callable

import numpy as np
from scipy import fft

from nfbf_core.common import ComplexArray, FloatArray


def inverse_transform(
    spectrum: Callable[[FloatArray], ComplexArray], focus_delay: float
) -> tuple[FloatArray, FloatArray]:
    """Times from 0 in seconds, and the inverse Fourier transform of `spectrum` at those times.

    The grid has 4096 steps to each `focus_delay`, and lasts 32 of them, so the response has died
    away before it wraps. At the jump at t = 0 the result takes the midpoint, and rings after it.
    """
    size, step = 1 << 17, focus_delay / 4096
    return np.arange(size) * step, fft.irfft(spectrum(fft.rfftfreq(size, step))) / step


def disagreement(exact: FloatArray, estimate: FloatArray) -> float:
    """The RMS difference over the RMS of `exact`, leaving out the sample on the jump at t = 0."""
    return float(np.linalg.norm((estimate - exact)[1:]) / np.linalg.norm(exact[1:]))
