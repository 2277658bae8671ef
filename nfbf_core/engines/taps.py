"""Finite filters fitted to a filter bank over a band."""

import numpy as np
from scipy import fft
from scipy.linalg import qr_multiply, solve_toeplitz, solve_triangular, toeplitz

from ..common import ComplexArray, FloatArray
from .filters import FilterBank

MAX_TAPS = 1 << 16
_STEEP = 3e3  # the greatest weight over the least in the band, from which a fit needs QR
_LONGEST_FOR_QR = 1025  # taps; more would take too long


def error_costs(bank: FilterBank, f: FloatArray, samples: int) -> FloatArray:
    """What a unit error in each filter costs at the rising frequencies `f`, shape (f, signals).

    It is the larger of two shares: of the wanted output, and of the output's noise. Both are
    smooth, so they are computed at only `samples` frequencies.
    """
    coarse = np.geomspace(f[f > 0][0], f[-1], samples)
    output_noise = np.linalg.norm(bank.response(coarse) * bank.noise, axis=1, keepdims=True)
    costs = np.maximum(abs(bank.probe(coarse)).max(axis=0), bank.noise / output_noise)
    at, known = np.log(np.maximum(f, coarse[0])), np.log(coarse)
    return np.exp([np.interp(at, known, each) for each in np.log(costs.T)]).T


def fit_taps(
    bank: FilterBank, length: int, delay: int, sample_rate: float, band: tuple[float, float]
) -> FloatArray:
    """Least-squares taps, shape (signals, length), for the filters delayed by `delay` samples.

    Outside the band the weight falls smoothly but never to zero, which keeps the gain there near
    the exact filter's.
    """
    size = max(2 * fft.next_fast_len(4 * length, real=True), 4096)
    f = fft.rfftfreq(size, 1 / sample_rate)
    costs, f = error_costs(bank, f, 48), np.maximum(f, 1e-3)
    emphasis = np.minimum(1, np.minimum(f / band[0], band[1] / f)) ** 16 + 1e-3
    targets = bank.response(f).T * np.exp(-2j * np.pi * f * delay / sample_rate)

    taps, in_band = [], (f >= band[0]) & (f <= band[1])
    for cost, target in zip(costs.T, targets, strict=True):
        weight = emphasis * cost
        steep = weight.max() > _STEEP * weight[in_band].min(initial=np.inf)
        solve = _solve_by_qr if steep and length <= _LONGEST_FOR_QR else _solve_by_levinson
        taps.append(solve(weight, target, length))
    return np.array(taps)


def _solve_by_levinson(weight: FloatArray, target: ComplexArray, length: int) -> FloatArray:
    """On an even grid the normal equations are a Toeplitz system.

    A far focus makes it all but singular. Loading its diagonal keeps rounding from deciding the
    result, and a second pass over the residual wins back what that costs.
    """
    taps, column = np.zeros(length), fft.irfft(weight**2)[:length]
    column[0] *= 1 + 1e-11
    for _ in range(2):
        residual = weight**2 * (target - fft.rfft(taps, 2 * weight.size - 2))
        taps += solve_toeplitz(column, fft.irfft(residual)[:length])
    return taps


def _solve_by_qr(weight: FloatArray, target: ComplexArray, length: int) -> FloatArray:
    """Far slower, but high orders span too many decibels for their weights to be squared."""
    kernel = fft.irfft(weight)  # even, so each column is the one before it, turned by a sample
    columns = toeplitz(kernel, kernel[:length])
    loading = 1e-11 * np.linalg.norm(kernel) * np.eye(length)
    wanted = np.pad(fft.irfft(weight * target), (0, length))
    projected, triangle = qr_multiply(np.vstack([columns, loading]), wanted)
    return solve_triangular(triangle, projected)


def taps_response(taps: FloatArray, frequencies: FloatArray, sample_rate: float) -> ComplexArray:
    """The response of each row of `taps`, shape (frequencies, signals)."""
    delay = np.exp(-2j * np.pi * frequencies / sample_rate)
    return np.polynomial.polynomial.polyval(delay, taps.T).T.astype(complex)
