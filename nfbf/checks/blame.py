"""Which channels make a covariance rough, when the sound field itself is smooth.

Errors are powers, relative to a typical channel's signal. `left_out` lists the channels that are
not held to account, since they are already known to be faulty.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.optimize import lsq_linear

from nfbf_core.common import ComplexArray, FloatArray

# The error that counts as a fault before gains are fitted. Gain errors of 1 dB RMS leave up to
# −6 dB, and a capsule that is 10 dB too quiet leaves −3.3 dB.
_UNFITTED_LIMIT = 10 ** (-4.5 / 10)
_HEALTHY_GAIN = 10 ** (4 / 20)  # a capsule may be 4 dB off
_PULL = 0.03  # of each fitted gain towards 1: just enough to settle those that the sound does not
_CLEARLY = 5  # times the error of the worst healthy channel, which a faulty one exceeds
_NEIGHBOURS = 12  # the most alike channels, with which a swap is tried


class Band(NamedTuple):
    """Half an octave of a recording."""

    smooth: ComplexArray
    """The shapes that a sound field can have on the channels, as columns."""

    covariance: ComplexArray


def rough_shapes(smooth: ComplexArray, left_out: list[int]) -> ComplexArray:
    """A basis of what neither the `smooth` shapes nor the channels `left_out` can explain."""
    explained = np.hstack([smooth, np.eye(len(smooth))[:, left_out]])
    return linalg.null_space(explained.conj().T)


def _projectors(bands: list[Band], left_out: list[int]) -> ComplexArray:
    """For each band, the projection onto its rough shapes."""
    rough = [rough_shapes(band.smooth, left_out) for band in bands]
    return np.array([each @ each.conj().T for each in rough])


def _mean_diagonal(matrices: ComplexArray) -> FloatArray:
    return np.einsum("bcc->bc", matrices).real.mean(axis=0)


def _errors(bands: list[Band], left_out: list[int]) -> FloatArray:
    """For each channel, the error in it that would best explain the rough part."""
    projectors = _projectors(bands, left_out)
    rough_power = _mean_diagonal(projectors @ [band.covariance for band in bands] @ projectors)
    visible = _mean_diagonal(projectors)  # the share of a channel's error that looks rough
    errors = rough_power / np.maximum(visible, 1e-6)
    return np.maximum(errors, 0) / np.median(visible)


def with_gains(bands: list[Band], gains: FloatArray) -> list[Band]:
    """The bands as they would be with a gain on each channel."""
    return [Band(band.smooth, band.covariance * np.outer(gains, gains)) for band in bands]


def fitted_errors(bands: list[Band], left_out: list[int]) -> FloatArray:
    """Each channel's error, after the best of the gains that healthy capsules may have."""
    covariances = np.array([band.covariance for band in bands])
    # Gains g leave a rough power of gᵀ·cost·g, which is ‖root·g‖².
    cost = np.mean(_projectors(bands, left_out) * covariances.conj(), axis=0).real
    values, axes = linalg.eigh(cost)
    root, count = np.sqrt(np.maximum(values, 0))[:, None] * axes.T, len(values)

    # Least squares, with rows for no rough power, for each gain near 1, and for a mean of 1.
    rows = np.vstack([root, _PULL * np.eye(count), np.ones(count)])
    wanted = np.concatenate([np.zeros(count), np.full(count, _PULL), [count]])
    gains = lsq_linear(rows, wanted, (1 / _HEALTHY_GAIN, _HEALTHY_GAIN), "bvls").x
    return _errors(with_gains(bands, gains), left_out)


def _swapped_neighbours(bands: list[Band], left_out: list[int], limit: float) -> list[int]:
    """Two channels that hear nearly the same leave a faint error, which a swap back erases."""
    errors = fitted_errors(bands, left_out)
    worst = int(errors.argmax())
    if errors[worst] <= limit / 10:
        return []
    covariance = np.mean([band.covariance for band in bands], axis=0).real
    most_alike = np.argsort(covariance.diagonal() - 2 * covariance[worst])[:_NEIGHBOURS].tolist()

    def error_after_swap(other: int) -> float:
        order = np.arange(len(covariance))
        order[[worst, other]] = other, worst
        swapped = [Band(band.smooth, band.covariance[np.ix_(order, order)]) for band in bands]
        return float(fitted_errors(swapped, left_out).max())

    others = [each for each in most_alike if each not in (worst, *left_out)]
    error, other = min(((error_after_swap(each), each) for each in others), default=(np.inf, 0))
    return [worst, other] if error <= min(limit, errors[worst]) / 3 else []


def culprits(bands: list[Band], left_out: list[int], limit: float, most: int) -> list[int] | None:
    """Leave out the worst channel until the rest fit. None if that takes more than `most`.

    `limit` is the error that counts as a fault once gains are fitted.
    """
    odd: list[int] = []
    worst_errors = []  # of each round: without fitted gains, and with them
    while True:
        unfitted, fitted = _errors(bands, left_out + odd), fitted_errors(bands, left_out + odd)
        worst_errors.append(np.array([unfitted.max(), fitted.max()]))
        # The second of two swapped channels may show less than the first.
        if unfitted.max() < _UNFITTED_LIMIT and fitted.max() < (limit / 2 if odd else limit):
            break
        if len(odd) == most:
            return None
        odd.append(int(np.argmax(unfitted if unfitted.max() > _UNFITTED_LIMIT else fitted)))

    at_first, at_last = worst_errors[0], worst_errors[-1]
    stood_out = (at_first > [_UNFITTED_LIMIT, limit]) & (at_first > _CLEARLY * at_last)
    if not stood_out.any():
        odd = []  # these were only the worst of many that are much alike
    if len(odd) < 2 and at_first[0] < _UNFITTED_LIMIT:
        return _swapped_neighbours(bands, left_out, limit) or odd
    return odd
