"""Weights that make a recursive network follow a filter bank.

No causal digital filter is exact at all frequencies, least of all one that differentiates. With
the poles fixed, what is left is linear: a weighted least-squares fit, in which accuracy in the
band is paid for with gain above it.
"""

import numpy as np
from scipy.linalg import eigh, qr, solve_triangular

from ..common import ComplexArray, FloatArray
from .filters import FilterBank
from .network import Network
from .taps import error_costs

_GOOD_ENOUGH = 10 ** (-66 / 20)  # each filter's error, relative to the focus gain
_EXCESS_GAINS = 10 ** (np.array([3, 18.5]) / 20)  # above the band: what is free, and the limit
_BELOW_BAND = 0.1  # the weight of an error below the band, where one inside has 1
_STEEPEST = 1e3  # times the weight at the band's edge; steep high-passes would ask for far more
_ABOVE_BAND = 1e-4  # the weight of the gain there
_TRIED = np.geomspace(1e-3, 1e3, 37)  # factors on that weight, of which the best is kept


def fit_network(
    bank: FilterBank, network: Network, delay: int, sample_rate: float, band: tuple[float, float]
) -> FloatArray:
    """Weights, shape (signals, nodes), for the filters delayed by `delay` samples."""
    (low, high), nyquist = band, sample_rate / 2
    lowest = min(abs(bank.poles).min(initial=np.inf) / (2 * np.pi), low) / 4
    per_octave = max(6, bank.crossovers.frequencies.size + 2)

    def grid(start: float, stop: float, least: int) -> FloatArray:
        """Fine enough for poles, which work in octaves, and for taps, which work in hertz."""
        by_octave = np.geomspace(start, stop, 2 + round(per_octave * np.log2(stop / start)))
        count = max(round(3 * network.taps * (stop - start) / nyquist), least)
        return np.union1d(by_octave, np.linspace(start, stop, count))

    below, inside, above = grid(lowest, low, 0)[:-1], grid(low, high, 20), grid(high, nyquist, 8)
    f = np.concatenate([below, inside, above])
    in_band = slice(below.size, below.size + inside.size)
    targets = bank.response(f) * np.exp(-2j * np.pi * f * delay / sample_rate)[:, None]

    weights = error_costs(bank, f[: in_band.stop], 12)
    weights[: below.size] = np.minimum(
        _BELOW_BAND * weights[: below.size], _STEEPEST * weights[below.size]
    )
    weights = np.vstack([weights, _ABOVE_BAND / abs(targets[in_band.stop :])])

    basis = network.response(f / sample_rate)
    fitted = np.zeros((len(network.nodes), basis.shape[1]))
    for row, nodes, weight, target in zip(fitted, network.nodes, weights.T, targets.T, strict=True):
        row[nodes] = _fit(basis[:, nodes] * weight[:, None], target * weight, in_band)
    return fitted


def _fit(basis: ComplexArray, target: ComplexArray, in_band: slice) -> FloatArray:
    """The weighted fit with the least gain above the band that is good enough inside it.

    In coordinates that diagonalise both parts of the cost, every balance of them is one division.
    """
    size, split = basis.shape[1], 2 * in_band.stop
    real = np.stack([basis.real, basis.imag], axis=1).reshape(-1, size)
    wanted = np.stack([target.real, target.imag], axis=1).ravel()
    scale = np.linalg.norm(real, axis=0)
    ridge = 1e-7 * np.eye(size)  # large weights that cancel would not survive float32
    q, r = qr(np.vstack([real / scale, ridge]), mode="economic", check_finite=False)
    lower, upper = q[:split], q[split:-size]
    shares, axes = eigh(upper.T @ upper, check_finite=False, driver="evd")
    sides = (lower.T @ wanted[:split])[:, None] + np.outer(upper.T @ wanted[split:], _TRIED**2)
    tried = axes @ (axes.T @ sides / (1 + np.outer(shares, _TRIED**2 - 1)))

    def peak(parts: FloatArray) -> FloatArray:
        return np.sqrt((parts[::2] ** 2 + parts[1::2] ** 2).max(axis=0))

    errors = peak((lower @ tried - wanted[:split, None])[2 * in_band.start :])
    gains = peak(upper @ tried) / _ABOVE_BAND
    needed = np.clip(gains[errors <= _GOOD_ENOUGH].min(initial=np.inf), *_EXCESS_GAINS)
    best = np.where(gains <= max(needed, gains.min()), errors, np.inf).argmin()
    return solve_triangular(r, tried[:, best], check_finite=False) / scale
