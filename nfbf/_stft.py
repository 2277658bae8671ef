"""The short-time Fourier transform, for everything that needs one."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft

from nfbf_core.common import ComplexArray, FloatArray

Bins = slice | NDArray[np.integer]


def segments(x: FloatArray, size: int, hop: int) -> FloatArray:
    """A view of signals with shape (signals, samples) as (signals, segments, size)."""
    return sliding_window_view(x, size, axis=1)[:, ::hop]


def spectra(parts: FloatArray, window: FloatArray, bins: Bins = slice(None)) -> ComplexArray:
    """The spectra of `segments`, shape (bins, signals, segments)."""
    return fft.rfft(parts * window)[..., bins].transpose(2, 0, 1).copy()


def overlap_add(spectrum: ComplexArray, window: FloatArray) -> FloatArray:
    """One signal from its spectra, shape (bins, segments), which overlap by half.

    It runs from the middle of the first segment to the middle of the last.
    """
    parts, hop = fft.irfft(spectrum.T.astype(complex)) * window, window.size // 2
    return (parts[:-1, hop:] + parts[1:, :hop]).ravel()
